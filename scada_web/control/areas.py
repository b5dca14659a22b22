"""Which part of the plant a tag belongs to."""

from scada_web.project.model import Project, Tag


def area_of(project: Project, tag: Tag) -> str:
    """Empty if it has none."""
    device = project.devices.get(tag.device)
    return device.area if device else ""


def known_areas(project: Project) -> list[str]:
    """Each once, whatever its letter case."""
    owners = (*project.alarms.values(), *project.devices.values())
    areas = {owner.area.casefold(): owner.area for owner in owners if owner.area}
    return [areas[key] for key in sorted(areas)]
