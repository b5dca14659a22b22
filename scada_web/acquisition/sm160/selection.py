"""Turning the quantities that an admin has ticked into tags."""

import itertools
from collections.abc import Collection, Iterable, Mapping

from drivers.sm160.settings import Sm160Point
from scada_web.acquisition.sm160.identity import meter_title
from scada_web.acquisition.sm160.quantities import describe
from scada_web.project.model import Device
from scada_web.project.schema.validation import MAX_NAME_LENGTH

Source = tuple[str, str]  # a meter and a parameter


def sources_by_tag(device: Device) -> dict[str, Source]:
    return {
        name: (point.meter, point.param)
        for name, tag in device.tags.items()
        if isinstance(point := tag.point, Sm160Point) and point.meter and point.param
    }


def chosen_tags(
    device: Device, written: Mapping[str, object], add: Iterable[Source], remove: Collection[Source]
) -> dict[str, object]:
    """The device's `tags` afterwards. Those that stay keep whatever was written for them."""
    sources = sources_by_tag(device)
    tags = {name: keys for name, keys in written.items() if sources.get(name) not in remove}
    for meter, param in dict.fromkeys(add):
        if (meter, param) in sources.values():
            continue
        quantity = describe(param)
        # History goes by the name, so that must differ wherever the meter does.
        stem = f"m{meter.replace('-', '_', 1)}_{quantity.name}"[: MAX_NAME_LENGTH - 4]
        names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
        taken = {name.casefold() for name in (*tags, *device.tags)}
        tags[next(name for name in names if name.casefold() not in taken)] = {
            "meter": meter,
            "param": param,
            "unit": quantity.unit or None,
            "description": f"{meter_title(meter)}: {quantity.title}",
        }
    return tags
