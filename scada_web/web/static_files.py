"""Files that ship with the server: compressed once, and never stale after an upgrade."""

import gzip
import hashlib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from starlette.requests import Request
from starlette.responses import Response

# Not from `mimetypes`: on Windows it reads the registry, which often calls scripts plain text.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".ttf": "font/ttf",
}


class Content(NamedTuple):
    compressed: bytes
    etag: str


def pack(content: bytes) -> Content:
    return Content(gzip.compress(content, 6), f'W/"{hashlib.sha256(content).hexdigest()[:20]}"')


@lru_cache(maxsize=256)
def _load(path: Path, _modified_ns: int) -> Content:
    return pack(path.read_bytes())


def file_response(request: Request, path: Path) -> Response:
    """A file from the disk, compressed once for each version of it. Blocks."""
    return packed_response(request, _load(path, path.stat().st_mtime_ns), path.suffix)


def packed_response(request: Request, content: Content, suffix: str) -> Response:
    """Browsers keep the content, and ask before each use whether it has changed."""
    headers = {"ETag": content.etag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if content.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    media_type = _MEDIA_TYPES.get(suffix, "application/octet-stream")
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(gzip.decompress(content.compressed), headers=headers, media_type=media_type)
    headers["Content-Encoding"] = "gzip"
    return Response(content.compressed, headers=headers, media_type=media_type)
