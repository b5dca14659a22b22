"""One tag's keys, of which some are the protocol's, into a Tag."""

from drivers import DeviceSettings, Point, Protocol, msg
from scada_web.project.model import CounterLimits, Tag
from scada_web.project.problems import KeyPath
from scada_web.project.schema.alarms import WrittenAlarm, read_alarms
from scada_web.project.schema.fields import fields_of
from scada_web.project.schema.validation import FieldValues, Findings, read_values, validate
from scada_web.project.yaml.document import Keys

_COMMON_KEYS = (*fields_of(Tag), "alarms")

# What valid keys were read as, by kind of point and their text. Like devices have like tags.
SeenKeys = dict[tuple[type[Point], str], tuple[FieldValues, Point]]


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
            tag = make_tag(self._device, name, point, common, self.period_s)
            check_tag(tag, path, findings)
        if "alarms" in keys:
            base = inherited.get("alarms") if inherited else None
            self.alarms += read_alarms(tag, own.get("alarms"), base, (*path, "alarms"), findings)
        return tag

    def has_address(self, keys: Keys, findings: Findings) -> bool:
        """Whether these keys say where a value lives: together, or one of them by itself."""
        if self._protocol is None:
            return False
        point, unreported = self._protocol.point, Findings(findings.document)
        subsets = [keys, *({key: value} for key, value in keys.items())]
        return any(validate(point, subset, (), unreported, keys) for subset in subsets)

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
    ) -> tuple[FieldValues | None, Point | None]:
        if self._protocol is None:
            return read_values(Tag, keys, path, findings, keys), None
        spelling = self._protocol.point, repr(keys)
        common, point = self._seen.get(spelling, (None, None))
        if point is None:
            common = read_values(Tag, keys, path, findings, keys)
            point = validate(self._protocol.point, keys, path, findings, _COMMON_KEYS)
            if common and point:
                self._seen[spelling] = common, point
        if point is not None and self._settings is not None:
            try:
                point.check_against(self._settings)
            except ValueError as error:
                findings.add(path, str(error))
        return common, point


def make_tag(device: str, name: str, point: Point, values: FieldValues, period_s: float) -> Tag:
    """`period_s` is for a tag that has none of its own."""
    values = {**values, "period_s": values["period_s"] or period_s}
    if point.is_counter:
        values["counter"] = values["counter"] or CounterLimits()
    return Tag(device, name, point, **values)


def check_tag(tag: Tag, path: KeyPath, findings: Findings) -> None:
    """Check that its keys suit the kind of value that it has."""
    point, limits = tag.point, tag.writable
    if tag.bits and point.kind != "int":
        findings.add((*path, "bits"), msg("`bits` needs a tag whose value is a whole number"))
    if tag.states and point.kind == "text":
        findings.add((*path, "states"), msg("`states` names numbers, but this tag is text"))
    if tag.archive.deadband and point.kind in ("bool", "text"):
        findings.add((*path, "archive", "deadband"), msg("only numbers can have a `deadband`"))
    if tag.counter and point.kind in ("bool", "text"):
        findings.add((*path, "counter"), msg("only a number can be a `counter`"))
    if limits is None:
        return
    path = (*path, "writable")
    if not point.can_be_written:
        findings.add(path, msg("{location} can only be read", point.location))
    elif point.kind in ("bool", "text") and {limits.min, limits.max, limits.max_step} != {None}:
        findings.add(path, msg("only numbers have limits: remove `min`, `max` and `max_step`"))
