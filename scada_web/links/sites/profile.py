"""At a centre: a site's list of tags, kept as a profile so that it is there without the broker."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from scada_web.links.sites.mirror import source_of
from scada_web.links.sites.wire_format import Listed
from scada_web.project.files import PROJECT_FILE, read_file, write_file
from scada_web.project.loading.loader import load_project
from scada_web.project.loading.profiles import (
    Profile,
    ProfileLibrary,
    parse_profile,
    placeholder,
    project_profile_paths,
)
from scada_web.project.model import Device, Tag
from scada_web.project.problems import Conflict
from scada_web.project.schema.validation import MAX_NAME_LENGTH, name_mistake
from scada_web.project.store import ProjectStore
from scada_web.project.yaml.document import Keys
from scada_web.project.yaml.patch import new_text

_HEADING = "# Written by scada-web from a site's list of tags. Adjust them in scada.yaml.\n"
_JOINT = "__"


def local_name(source: str) -> str:
    """`pump.speed` becomes `pump__speed`. Where that could be another's name, a hash is added."""
    device, _, tag = source.partition(".")
    name = f"{device}{_JOINT}{tag}"
    if name.partition(_JOINT)[0] == device and not name_mistake(name):
        return name
    # With no joint in it, it is no plain name either.
    stem = "_".join("".join(c if c.isalnum() else " " for c in source).split())
    mark = hashlib.sha256(source.encode()).hexdigest()[:12]
    return f"{stem[: MAX_NAME_LENGTH - len(mark) - 1].rstrip('_')}_{mark}"


def redefined(folder: Path, device: Device, listed: Sequence[Listed]) -> set[str]:
    """Blocks. The site's tags whose values the saved profile would misrepresent."""
    profile = _generated(folder, device.profile)
    saved = {source_of(tag): tag for tag in profile.tags.values()} if profile else {}
    return {each.id for each in listed if each.id in saved and _differs(each, saved[each.id])}


def adopt(store: ProjectStore, device: Device, listed: Sequence[Listed]) -> str | None:
    """Blocks. Says what has changed, if anything. Raises ProjectError or Conflict."""
    folder, name = store.folder, f"site-{device.name}"
    if not listed or (device.profile and not _generated(folder, device.profile)):
        return None  # a profile that someone has written is left to them
    saved = _generated(folder, name)
    if saved is None and name in ProfileLibrary(folder).names:
        raise Conflict(f"there is already a profile {name}: rename or remove it")
    earlier = _generated(folder, device.profile)
    old = earlier.written_tags if earlier else {}
    tags = {local_name(each.id): _keys_of(each) for each in listed}
    # Or the project would no longer load. Such a tag is stale from now on.
    tags |= {tag: old[tag] for tag in old if tag not in tags and tag in store.document.text}
    head: Keys = {
        "title": f"Tags of the site {device.name}",
        "verified": "The site itself has listed them.",
        "protocols": ["site"],
    }
    text = _HEADING + new_text(head | {"tags": dict(tags)})
    if saved and saved.document.text == text and device.profile == name:
        return None
    file = f"profiles/{name}.yaml"
    parse_profile(name, file, text)
    _try_out(folder, file, text)
    write_file(folder, file, text.encode())
    if device.profile == name:
        store.reload()
    elif entry := store.device_entries().get(device.name):
        store.put_device(device.name, entry.values | {"profile": name}, entry.revision)
    return _describe(old, tags)


def _generated(folder: Path, name: str | None) -> Profile | None:
    profile = ProfileLibrary(folder).get(name) if name else None
    return profile if profile and profile.document.text.startswith(_HEADING) else None


def _keys_of(tag: Listed) -> Keys:
    keys: Keys = {
        "source": tag.id,
        "type": tag.type,
        "unit": _literal(tag.unit),
        "description": _literal(tag.description),
        "decimals": None if tag.decimals is None else str(tag.decimals),
        "states": {str(value): _literal(text) for value, text in tag.states.items()},
        "bits": {str(bit): _literal(text) for bit, text in tag.bits.items()},
    }
    return {key: value for key, value in keys.items() if value}


def _literal(text: str) -> str:
    """A profile would take `$name` for a parameter. These keys never read `${NAME}`."""
    return text.replace("$", "\N{FULLWIDTH DOLLAR SIGN}") if placeholder(text) else text


def _differs(new: Listed, saved: Tag) -> bool:
    states, bits = (
        {at: _literal(text) for at, text in each.items()} for each in (new.states, new.bits)
    )
    meaning = new.type, _literal(new.unit), states, bits
    return meaning != (saved.point.kind, saved.unit, saved.states, saved.bits)


def _try_out(folder: Path, file: str, text: str) -> None:
    """What a site says must never leave the project's files broken."""
    names = [PROJECT_FILE, *(f"profiles/{path.name}" for path in project_profile_paths(folder))]
    with TemporaryDirectory() as trial:
        for name in names:
            write_file(Path(trial), name, read_file(folder, name).raw)
        write_file(Path(trial), file, text.encode())
        load_project(Path(trial))


def _describe(old: Mapping[str, Keys], new: Mapping[str, Keys]) -> str:
    counts = {
        "added": len(new.keys() - old.keys()),
        "changed": sum(old[name] != new[name] for name in old.keys() & new.keys()),
        "removed": len(old.keys() - new.keys()),
    }
    return ", ".join(f"{count} {verb}" for verb, count in counts.items() if count) or "as before"
