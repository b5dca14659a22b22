"""The log, an absent alarm and a notification, as first stored. Never edit the sample."""

import json
from pathlib import Path

from scada_web.alarms.absent import AbsentAlarms
from scada_web.alarms.machine import State
from scada_web.alarms.notifications import targets
from scada_web.project.model import NotificationRule
from scada_web.project.renames.rename_log import RENAME_LOG_KIND, RenameLog
from tests.alarms.notifications.test_notifier import HOT, Rig, SavedStates
from tests.support.peers.receivers import webhook

SAMPLE = Path(__file__).parent / "stored" / "renames-and-notifications.json"


def saved(old="", new=""):
    rows = json.loads(SAMPLE.read_text("utf-8").replace(old, new))
    return SavedStates({(kind, name): json.dumps(value) for kind, name, value in rows})


def test_the_log_still_knows_its_keys_and_the_way_back():
    log = RenameLog.from_states(saved().load(RENAME_LOG_KIND))
    assert log.keys["m.b"] == ("a", "done")
    assert log.way_back(next(iter(log.versions)))("m.b") == "m.a"


def test_an_absent_alarm_is_kept_and_its_notification_is_sent():
    assert AbsentAlarms(saved()).get(HOT.id).state is State.UNACKNOWLEDGED
    stored_key = targets.key_of("json://127.0.0.1:9/hook")
    with webhook() as hook:
        rig = Rig(NotificationRule("all", (hook.url,)))
        rig.states = saved(stored_key, targets.key_of(hook.url))
        rig.restart()
        rig.wait(5)
    assert [message["title"] for message in hook.messages] == ["[Plant] HIGH: Too hot"]
