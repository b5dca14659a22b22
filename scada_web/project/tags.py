"""One tag's keys, of which some are the protocol's, into a Tag."""

from drivers.protocol import Protocol
from drivers.settings import DeviceSettings, Point
from scada_web.project.document import Keys
from scada_web.project.model import ArchivePolicy, Tag, WriteLimits
from scada_web.project.problems import KeyPath
from scada_web.project.schema import TagKeys
from scada_web.project.validation import Findings, fields_of, validate, validate_part


class TagReader:
    """Reads the tags of one device. Without a protocol or settings it checks all that it can."""

    def __init__(
        self,
        device: str,
        protocol: Protocol | None,
        settings: DeviceSettings | None = None,
        period_s: float = 1.0,
    ) -> None:
        self.period_s = period_s
        self._device = device
        self._protocol = protocol
        self._settings = settings

    def read(self, name: str, keys: Keys, path: KeyPath, findings: Findings) -> Tag | None:
        common = validate_part(TagKeys, keys, path, findings)
        point = self._read_point(keys, path, findings)
        if common is None or point is None:
            return None
        limits = WriteLimits(common.writable.min, common.writable.max) if common.writable else None
        if common.bits and point.kind != "int":
            findings.add((*path, "bits"), "`bits` needs a tag whose value is a whole number")
        if common.states and point.kind == "text":
            findings.add((*path, "states"), "`states` names numbers, but this tag is text")
        if limits and not point.can_be_written:
            findings.add((*path, "writable"), f"{point.location} can only be read")
        elif limits and limits != WriteLimits() and point.kind in ("bool", "text"):
            findings.add((*path, "writable"), "only numbers have limits: write `writable: true`")
        policy = common.archive
        if policy.deadband and point.kind in ("bool", "text"):
            findings.add((*path, "archive", "deadband"), "only numbers can have a `deadband`")
        return Tag(
            device=self._device,
            name=name,
            point=point,
            period_s=common.period or self.period_s,
            unit=common.unit,
            description=common.description,
            decimals=common.decimals,
            states=common.states,
            bits=common.bits,
            writable=limits,
            archive=ArchivePolicy(policy.enabled, policy.deadband, policy.interval),
            renamed_from=common.renamed_from,
        )

    def has_address(self, keys: Keys, findings: Findings) -> bool:
        """Whether these keys say where a value lives: together, or one of them by itself."""
        if self._protocol is None:
            return False
        point, unreported = self._protocol.point, Findings(findings.document)
        trials = [keys, *({key: value} for key, value in keys.items())]
        return any(validate_part(point, trial, (), unreported) for trial in trials)

    def _read_point(self, keys: Keys, path: KeyPath, findings: Findings) -> Point | None:
        if self._protocol is None:
            return None
        point = validate(self._protocol.point, keys, path, findings, fields_of(TagKeys))
        if point is not None and self._settings is not None:
            try:
                point.check_against(self._settings)
            except ValueError as error:
                findings.add(path, str(error))
        return point
