"""The `notifications` section. Its URLs hold passwords, so no message quotes what could be one."""

import re

from drivers import msg
from scada_web.project.model import NotificationRule
from scada_web.project.schema.fields import fields_of
from scada_web.project.schema.validation import Findings, name_mistake, validate
from scada_web.project.yaml.document import Written

_SECTION = "notifications"
_EXAMPLE = msg("as in {example}, with each URL in quotes", '`on_call: {urls: ["mailtos://..."]}`')
_KEY = re.compile(r"[\w -]{1,20}")


def read_notifications(findings: Findings) -> dict[str, NotificationRule]:
    section = findings.document.data.get(_SECTION) or {}
    if not isinstance(section, dict) or any(map(name_mistake, section)):
        cause = msg(
            "each notification needs a name of letters, digits, _ and -, {example}", _EXAMPLE
        )
        findings.add((_SECTION,), cause)
        return {}
    rules = (_read_one(name, written, findings) for name, written in section.items())
    return {rule.name: rule for rule in rules if rule}


def _read_one(name: str, written: Written, findings: Findings) -> NotificationRule | None:
    path = (_SECTION, name)
    # Between braces, the rest of a URL after a comma becomes a key without a value.
    if not isinstance(written, dict) or not all(
        _KEY.fullmatch(key) and (value is not None or key in fields_of(NotificationRule))
        for key, value in written.items()
    ):
        findings.add(path, msg("write it {example}", _EXAMPLE))
        return None
    return validate(NotificationRule, written, path, findings, name=name)
