"""A tag's `alarms` as written, with a device's changes laid over those of its profile."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.settings import LowerCase, Seconds, Settings, Whole
from scada_web.project.model import AlarmKind, Priority, Tag
from scada_web.project.problems import KeyPath, closest, quote, suggest
from scada_web.project.schema.keys import Label, Paragraph, PriorityName, is_off
from scada_web.project.schema.validation import Findings, group, name_mistake, validate
from scada_web.project.yaml.document import Keys, Written, keys_of

KINDS = tuple(kind.value for kind in AlarmKind)
_MEASURED = (AlarmKind.ABOVE, AlarmKind.BELOW, AlarmKind.RATE)


class AlarmKeys(Settings):
    above: str | None = None
    below: str | None = None
    equal: str | None = None
    bit: Whole | None = Field(None, ge=0, le=63)
    rate: str | None = None
    quality: Annotated[Literal["bad", "stale", "not_good"], LowerCase] | None = None
    per: Seconds = Field(1.0, gt=0, le=86400, description="The time that the rate is for")
    priority: PriorityName = Priority.MEDIUM.value
    message: Paragraph = Field("", description="{name} shows a tag's value or state")
    advice: Paragraph = Field("", description="What the operator should do")
    deadband: float = Field(0.0, ge=0, description="It clears this far inside the limit")
    on_delay: Seconds = Field(0.0, le=86400, description="The cause must last this long")
    off_delay: Seconds = Field(0.0, le=86400, description="The cause must be gone this long")
    area: Label = Field("", description="If it is not that of its device or tag")
    suppress_when: str = Field("", description="A condition, as in: not running")
    needs_ack: bool = Field(True, description="Otherwise it leaves the list when it clears")
    enabled: bool = True

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        given = [f"`{kind}`" for kind in KINDS if getattr(self, kind) is not None]
        if not given:
            raise ValueError(f"it needs one of {', '.join(f'`{kind}`' for kind in KINDS)}")
        if len(given) > 1:
            raise ValueError(f"it has {' and '.join(given)}: make an alarm for each")
        if "per" in self.model_fields_set and self.rate is None:
            raise ValueError("`per` goes only with `rate`")
        if self.deadband and self.kind not in _MEASURED:
            raise ValueError("`deadband` goes only with `above`, `below` and `rate`")
        return self

    @property
    def kind(self) -> AlarmKind:
        return next(kind for kind in AlarmKind if getattr(self, kind) is not None)


@dataclass(frozen=True, slots=True)
class WrittenAlarm:
    """Valid by itself. Its expressions wait until every tag of the project is known."""

    tag: Tag
    name: str
    keys: AlarmKeys
    path: KeyPath
    inherited: frozenset[str]  # the keys that come from a profile


def read_alarms(
    tag: Tag | None, own: Written, inherited: Written, path: KeyPath, findings: Findings
) -> Iterator[WrittenAlarm]:
    """Those that are switched on. Without a `tag`, which has problems, they are only checked."""
    if is_off(own):
        return
    base, changes = keys_of(inherited), group(own, path, findings) or {}
    for name in base | changes:
        where, written = (*path, name), changes.get(name)
        if mistake := name_mistake(name):
            findings.add(where, mistake)
        if name not in base and (is_off(written) or _is_misspelt(name, written, base)):
            findings.add(where, f"no profile gives this tag such an alarm{suggest(name, base)}")
        elif not is_off(written) and (changed := group(written, where, findings)) is not None:
            kept = _kept(keys_of(base.get(name)), changed)
            emptied = {key for key in keys_of(base.get(name)) if changed.get(key, "") is None}
            merged = kept | {key: value for key, value in changed.items() if key not in emptied}
            keys = validate(AlarmKeys, merged, where, findings)
            if keys and tag and _suits(keys.kind, tag, where, findings) and keys.enabled:
                yield WrittenAlarm(tag, name, keys, where, frozenset(kept))


def _is_misspelt(name: str, written: Written, base: Keys) -> bool:
    return keys_of(written).keys().isdisjoint(KINDS) and closest(name, base) is not None


def _kept(base: Keys, changed: Keys) -> Keys:
    """Another kind replaces the profile's, and what made sense only for that."""
    dropped = set(changed)
    if kinds := [kind for kind in KINDS if kind in changed and kind not in base]:
        dropped |= {*KINDS, "per", *(() if kinds[0] in _MEASURED else ("deadband",))}
    return {key: value for key, value in base.items() if key not in dropped}


def _suits(kind: AlarmKind, tag: Tag, path: KeyPath, findings: Findings) -> bool:
    if kind in _MEASURED and tag.point.kind in ("bool", "text"):
        cause = f"{quote(kind)} needs a tag whose value is a number: use `equal`"
    elif kind is AlarmKind.BIT and tag.point.kind != "int":
        cause = "`bit` needs a tag whose value is a whole number"
    else:
        return True
    findings.add((*path, kind), cause)
    return False
