"""A project's drawings and images. However a file got there, it is checked when it is read."""

import hashlib
from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from drivers import msg
from scada_web.project.files import Stamp, stamp_of, write_file
from scada_web.project.problems import os_reason
from scada_web.screens.images import identify_image
from scada_web.screens.svg.filter import Loss, filter_svg
from scada_web.screens.svg.reading import MAX_BYTES, BadPicture

FOLDER = "images"
_SUFFIXES = (".svg", ".png", ".jpg", ".jpeg", ".webp")


class CheckedPicture(NamedTuple):
    """A drawing or an image that is safe to show."""

    content: bytes
    suffix: str
    media_type: str
    size: tuple[float, float]
    dropped: Counter[tuple[Loss, str]]

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:16]


def check_picture(raw: bytes) -> CheckedPicture:
    if len(raw) > MAX_BYTES:
        raise BadPicture(msg("it is larger than {limit} MiB", MAX_BYTES >> 20))
    if image := identify_image(raw):
        return CheckedPicture(raw, *image, Counter())
    if b"<" not in raw[:200] and not raw.startswith(b"\x1f\x8b"):
        raise BadPicture(msg("it is not an SVG, PNG, JPEG or WebP file"))
    drawing = filter_svg(raw)
    return CheckedPicture(drawing.markup, ".svg", "image/svg+xml", drawing.size, drawing.dropped)


def list_pictures(project_folder: Path) -> dict[str, Path]:
    """By file name. A name from outside is only ever looked up here, and never joined to a path."""
    paths = sorted((project_folder / FOLDER).glob("[!.]*"))
    return {path.name: path for path in paths if path.suffix.lower() in _SUFFIXES}


def read_picture(path: Path) -> CheckedPicture:
    found = _read(path, stamp_of(path))
    if isinstance(found, str):
        raise BadPicture(found)
    return found


@lru_cache(maxsize=32)
def _read(path: Path, _stamp: Stamp | None) -> CheckedPicture | str:
    """A refusal is remembered too, as it may have been as much work."""
    try:
        with path.open("rb") as stream:
            return check_picture(stream.read(MAX_BYTES + 1))
    except OSError as error:
        return msg("it cannot be read: {reason}", os_reason(error))
    except BadPicture as error:
        return str(error)


def store_picture(project_folder: Path, picture: CheckedPicture) -> str:
    """Gives its name, which comes from its content, so that it never replaces another."""
    name = f"{picture.digest}{picture.suffix}"
    write_file(project_folder, f"{FOLDER}/{name}", picture.content)
    return name
