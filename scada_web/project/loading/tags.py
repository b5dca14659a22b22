"""One tag's keys, of which some are the protocol's, into a Tag."""

from functools import lru_cache

from drivers.protocol import Protocol
from drivers.settings import DeviceSettings, Point
from scada_web.project.model import ArchivePolicy, Tag, WriteLimits
from scada_web.project.problems import KeyPath
from scada_web.project.schema.alarms import WrittenAlarm, read_alarms
from scada_web.project.schema.keys import TagKeys, WritableKeys
from scada_web.project.schema.validation import Findings, fields_of, validate, validate_part
from scada_web.project.yaml.document import Keys

_COMMON_KEYS = (*fields_of(TagKeys), "alarms")
_shared_policy = lru_cache(ArchivePolicy)

# What valid keys were read as, by kind of point and their text. Like devices have like tags.
SeenKeys = dict[tuple[type[Point], str], tuple[TagKeys, Point]]


class TagReader:
    """Reads the tags of one device. Without a protocol or settings it checks all that it can."""

    def __init__(
        self,
        device: str,
        protocol: Protocol | None,
        settings: DeviceSettings | None = None,
        period_s: float = 1.0,
        seen: SeenKeys | None = None,
    ) -> None:
        self.period_s = period_s
        self.alarms: list[WrittenAlarm] = []
        self._device = device
        self._protocol = protocol
        self._settings = settings
        self._seen = {} if seen is None else seen

    def read(
        self, name: str, own: Keys, path: KeyPath, findings: Findings, inherited: Keys | None = None
    ) -> Tag | None:
        """`inherited` are the keys that a profile gives it. Its alarms go to `alarms`."""
        keys = inherited | own if inherited else own
        common, point = self._read_keys(keys, path, findings)
        tag = None
        if common and point:
            tag = make_tag(self._device, name, point, common, path, findings, self.period_s)
        if "alarms" in keys:
            base = inherited.get("alarms") if inherited else None
            self.alarms += read_alarms(tag, own.get("alarms"), base, (*path, "alarms"), findings)
        return tag

    def has_address(self, keys: Keys, findings: Findings) -> bool:
        """Whether these keys say where a value lives: together, or one of them by itself."""
        if self._protocol is None:
            return False
        point, unreported = self._protocol.point, Findings(findings.document)
        trials = [keys, *({key: value} for key, value in keys.items())]
        return any(validate_part(point, trial, (), unreported) for trial in trials)

    def mean_the_same(self, one: Keys, other: Keys, findings: Findings) -> bool:
        """Whether both give the same value from the same place."""
        unreported = Findings(findings.document)
        first, second = (self._read_keys(keys, (), unreported)[1] for keys in (one, other))
        if first is None or second is None:
            return False
        facts = ("location", "kind", "scale", "offset")
        return all(getattr(first, fact) == getattr(second, fact) for fact in facts)

    def _read_keys(
        self, keys: Keys, path: KeyPath, findings: Findings
    ) -> tuple[TagKeys | None, Point | None]:
        if self._protocol is None:
            return validate_part(TagKeys, keys, path, findings), None
        spelling = self._protocol.point, repr(keys)
        common, point = self._seen.get(spelling, (None, None))
        if point is None:
            common = validate_part(TagKeys, keys, path, findings)
            point = validate(self._protocol.point, keys, path, findings, _COMMON_KEYS)
            if common and point:
                self._seen[spelling] = common, point
        if point is not None and self._settings is not None:
            try:
                point.check_against(self._settings)
            except ValueError as error:
                findings.add(path, str(error))
        return common, point


def make_tag(
    device: str,
    name: str,
    point: Point,
    keys: TagKeys,
    path: KeyPath,
    findings: Findings,
    period_s: float = 1.0,
) -> Tag:
    if keys.bits and point.kind != "int":
        findings.add((*path, "bits"), "`bits` needs a tag whose value is a whole number")
    if keys.states and point.kind == "text":
        findings.add((*path, "states"), "`states` names numbers, but this tag is text")
    policy = keys.archive
    if policy.deadband and point.kind in ("bool", "text"):
        findings.add((*path, "archive", "deadband"), "only numbers can have a `deadband`")
    return Tag(
        device=device,
        name=name,
        point=point,
        period_s=keys.period or period_s,
        unit=keys.unit,
        description=keys.description,
        decimals=keys.decimals,
        states=keys.states,
        bits=keys.bits,
        writable=_read_limits(keys.writable, point, (*path, "writable"), findings),
        archive=_shared_policy(policy.enabled, policy.deadband, policy.interval),
        renamed_from=keys.renamed_from,
    )


def _read_limits(
    keys: WritableKeys | None, point: Point, path: KeyPath, findings: Findings
) -> WriteLimits | None:
    if keys is None:
        return None
    if not point.can_be_written:
        findings.add(path, f"{point.location} can only be read")
    elif point.kind in ("bool", "text") and {keys.min, keys.max, keys.max_step} != {None}:
        findings.add(path, "only numbers have limits: remove `min`, `max` and `max_step`")
    return WriteLimits(keys.min, keys.max, keys.interval, keys.max_step, keys.max_pulse)
