"""PNG, JPEG and WebP, known by their content. Only the browser decodes them."""

import struct
from typing import NamedTuple

from drivers import msg
from scada_web.screens.svg.reading import BadPicture

MAX_PIXELS = 40_000_000

_JPEG_FRAMES = (0xC0, 0xC1, 0xC2)
_MAX_JPEG_SEGMENTS = 1000


class ImageFormat(NamedTuple):
    suffix: str
    media_type: str
    size: tuple[int, int]


def identify_image(raw: bytes) -> ImageFormat | None:
    """None for any other kind of file."""
    try:
        if raw.startswith(b"\x89PNG\r\n\x1a\n"):
            image = ImageFormat(".png", "image/png", _png_size(raw))
        elif raw.startswith(b"\xff\xd8\xff"):
            image = ImageFormat(".jpg", "image/jpeg", _jpeg_size(raw))
        elif raw.startswith(b"RIFF") and raw[8:12] == b"WEBP":
            image = ImageFormat(".webp", "image/webp", _webp_size(raw))
        else:
            return None
    except struct.error:
        raise _damaged() from None
    width, height = image.size
    if not 0 < width * height <= MAX_PIXELS:
        limit = MAX_PIXELS // 10**6
        raise BadPicture(
            msg(
                "it has {width} × {height} pixels, and the limit is {limit} million",
                width,
                height,
                limit,
            )
        )
    return image


def _damaged() -> BadPicture:
    return BadPicture(msg("it is damaged or cut short; save it again"))


def _png_size(raw: bytes) -> tuple[int, int]:
    kind, width, height = struct.unpack_from(">4sII", raw, 12)
    if kind != b"IHDR" or b"IEND" not in raw:
        raise _damaged()
    return width, height


def _jpeg_size(raw: bytes) -> tuple[int, int]:
    position = 2
    for _ in range(_MAX_JPEG_SEGMENTS):
        start, marker, length = struct.unpack_from(">BBH", raw, position)
        if start != 0xFF:
            break
        if marker in _JPEG_FRAMES and raw.find(b"\xff\xd9", position) > 0:
            height, width = struct.unpack_from(">HH", raw, position + 5)
            return width, height
        position += 1 if marker == 0xFF else 2 + length
    raise _damaged()


def _webp_size(raw: bytes) -> tuple[int, int]:
    length, kind = struct.unpack_from("<I4x4s", raw, 4)
    if len(raw) < length + 8:
        raise _damaged()
    if kind == b"VP8 ":
        width, height = struct.unpack_from("<HH", raw, 26)
        return width & 0x3FFF, height & 0x3FFF
    if kind == b"VP8L":
        (bits,) = struct.unpack_from("<I", raw, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    if kind == b"VP8X":
        sides = struct.unpack_from("3s3s", raw, 24)
        return int.from_bytes(sides[0], "little") + 1, int.from_bytes(sides[1], "little") + 1
    raise _damaged()
