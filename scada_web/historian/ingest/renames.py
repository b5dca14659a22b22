"""Letting history follow `renamed_from`."""

from collections.abc import Iterator

from scada_web.historian.ingest.deadband import DeadbandFilter
from scada_web.project.model import Project


def earlier_ids(project: Project) -> Iterator[tuple[str, str]]:
    """Each id that a tag may have had, the latest first, with the one that it has now."""
    for device in project.devices.values():
        for tag in device.tags.values():
            if not (device.renamed_from or tag.renamed_from):
                continue
            for device_name in filter(None, (device.name, device.renamed_from)):
                for tag_name in filter(None, (tag.name, tag.renamed_from)):
                    if (old := f"{device_name}.{tag_name}") != tag.id:
                        yield old, tag.id
    for computed in project.computed.values():
        if computed.tag.renamed_from:
            yield f"{computed.tag.device}.{computed.tag.renamed_from}", computed.tag.id


def hand_over(tags: DeadbandFilter, pairs: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Rename wherever the new id has no history, yielding each pair just before."""
    done: set[str] = set()
    progress = True
    while progress:  # one rename may free the name that another wants
        progress = False
        for old, new in pairs:
            if old in tags and new not in tags and old not in done:
                yield old, new
                tags.rename(old, new)
                done.add(new)
                progress = True
