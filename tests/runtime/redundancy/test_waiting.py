"""A lone server whose database comes up later than it does."""

import socket
from contextlib import ExitStack, closing

import pytest

from scada_web.core.database import DatabaseError, DatabaseUnreachable, open_alone
from tests.support.plants.pair import PROJECT, Device, Member
from tests.support.server import wait_until


@pytest.mark.parametrize("scheme", ["postgresql", "mariadb+pymysql"])
def test_a_refused_connection_is_worth_waiting_for(scheme):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        with pytest.raises(DatabaseUnreachable) as caught:
            open_alone(f"{scheme}://scada:hunter2@127.0.0.1:{refusing.getsockname()[1]}/scada")
    assert "hunter2" not in str(caught.value)


def test_a_misspelt_name_is_not(postgresql):
    with pytest.raises(DatabaseError, match="does not exist") as caught:
        open_alone(f"{postgresql()}_misspelt")
    assert not isinstance(caught.value, DatabaseUnreachable)


def test_it_waits_and_then_polls(postgresql, tmp_path):
    with ExitStack() as cleanup:
        device = cleanup.enter_context(closing(Device()))
        project = PROJECT.replace("standby: true", "standby: false")
        lone = Member("lone", tmp_path, postgresql(), device, cleanup, project)
        lone.link.hangs_up = True
        lone.start()
        wait_until(lambda: "Waiting for the database" in lone.log, timeout_s=60)
        assert not device.requests
        lone.link.hangs_up = False
        wait_until(lambda: device.requests, timeout_s=60)
        lone.stop()
