"""Styles, scripts, icons and the font. They are open to all, for the sign-in page needs them."""

from fastapi import APIRouter, HTTPException, Request, Response

from scada_web.core.assets import FONT, STATIC
from scada_web.core.translations import ENGLISH, LANGUAGES, catalogue_script
from scada_web.web.guards import Anyone
from scada_web.web.static_files import file_response, pack, packed_response

router = APIRouter(include_in_schema=False)

# A request picks from this list; it never names a path on disk.
_FILES = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.is_file()}
_FILES["font.ttf"] = FONT
_CATALOGUES = {
    f"locales/{language}.js": pack(catalogue_script(language))
    for language in LANGUAGES
    if language != ENGLISH
}


@router.get("/static/{name:path}")
def static_file(name: str, request: Request, _caller: Anyone) -> Response:
    if name in _CATALOGUES:
        return packed_response(request, _CATALOGUES[name], ".js")
    if name not in _FILES:
        raise HTTPException(404)
    return file_response(request, _FILES[name])
