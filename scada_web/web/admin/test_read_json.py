"""What a test read found, as the admin pages show it."""

from collections.abc import Mapping

from scada_web.core.readings import Reading
from scada_web.project.model import Device


def describe_trial(device: Device, readings: Mapping[str, Reading]) -> dict[str, object]:
    tags = [
        {
            "name": name,
            "kind": tag.point.kind,
            "unit": tag.unit,
            "decimals": tag.decimals,
            "states": dict(tag.states),
            "bits": dict(tag.bits),
            "reading": readings[name].to_json(),
        }
        for name, tag in device.tags.items()
    ]
    return {"tags": tags}
