"""Which part of the plant a tag belongs to."""

from scada_web.project.model import Project, Tag


def area_of(project: Project, tag: Tag) -> str:
    """Empty if it has none."""
    device = project.devices.get(tag.device)
    return device.area if device else project.computed[tag.name].area


def known_areas(project: Project) -> list[str]:
    """Each once, whatever its letter case."""
    named = [alarm.area for alarm in project.alarms.values()]
    named += [device.area for device in project.devices.values()]
    named += [computed.area for computed in project.computed.values()]
    areas = {area.casefold(): area for area in named if area}
    return [areas[key] for key in sorted(areas)]
