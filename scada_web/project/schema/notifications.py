"""The `notifications` section. Its URLs hold passwords, so no message quotes what could be one."""

import re

from pydantic import Field, field_validator

from drivers.settings import Seconds, Settings
from scada_web.project.model import NotificationRule, Priority
from scada_web.project.schema.keys import Label, PriorityName
from scada_web.project.schema.validation import Findings, name_mistake, validate
from scada_web.project.yaml.document import Written

_SECTION = "notifications"
_EXAMPLE = 'as in `on_call: {urls: ["mailtos://..."]}`, with each URL in quotes'
_URL = re.compile(r"[A-Za-z][\w+.-]*://\S.*")
_KEY = re.compile(r"[\w -]{1,20}")


class NotificationKeys(Settings):
    urls: tuple[str, ...] = Field(repr=False)
    min_priority: PriorityName = NotificationRule.min_priority.value
    areas: tuple[Label, ...] = ()
    delay: Seconds = Field(0.0, le=7 * 86400)
    enabled: bool = True

    @field_validator("urls", mode="before")
    @classmethod
    def _check_urls(cls, written: object) -> object:
        urls = written if isinstance(written, list) else [written]
        if not urls:
            raise ValueError("give at least one URL")
        for number, url in enumerate(urls, 1):
            if not isinstance(url, str) or not _URL.fullmatch(url.strip()):
                raise ValueError(f"number {number} is not of the form service://...")
        return [str(url).strip() for url in urls]


def read_notifications(findings: Findings) -> dict[str, NotificationRule]:
    section = findings.document.data.get(_SECTION) or {}
    if not isinstance(section, dict) or any(map(name_mistake, section)):
        cause = f"each notification needs a name of letters, digits, _ and -, {_EXAMPLE}"
        findings.add((_SECTION,), cause)
        return {}
    rules = (_read_one(name, written, findings) for name, written in section.items())
    return {rule.name: rule for rule in rules if rule}


def _read_one(name: str, written: Written, findings: Findings) -> NotificationRule | None:
    path = (_SECTION, name)
    # Between braces, the rest of a URL after a comma becomes a key without a value.
    if not isinstance(written, dict) or not all(
        _KEY.fullmatch(key) and (value is not None or key in NotificationKeys.model_fields)
        for key, value in written.items()
    ):
        findings.add(path, f"write it {_EXAMPLE}")
        return None
    keys = validate(NotificationKeys, written, path, findings)
    if keys is None:
        return None
    priority = Priority(keys.min_priority)
    return NotificationRule(name, keys.urls, priority, keys.areas, keys.delay, keys.enabled)
