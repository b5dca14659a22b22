"""The language switch. It is open to all, for the sign-in page has it too."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from drivers import msg
from scada_web.core.translations import LANGUAGES
from scada_web.web.credentials import write_cookie
from scada_web.web.guards import Anyone
from scada_web.web.language import LANGUAGE_COOKIE, user_of
from scada_web.web.services import RunningServices
from scada_web.web.urls import local_or_home

router = APIRouter(include_in_schema=False)


@router.post("/language")
async def choose_language(
    request: Request, _caller: Anyone, services: RunningServices, language: Annotated[str, Form()]
) -> Response:
    if language not in LANGUAGES:
        raise HTTPException(422, msg("The language must be one of {codes}.", ", ".join(LANGUAGES)))
    # Scripts change a page's address, so only the browser knows where it is.
    page = "".join(request.headers.get("referer", "").partition("://")[2].partition("/")[1:])
    response = RedirectResponse(local_or_home(request, page), 303)
    if user := user_of(request):
        await asyncio.to_thread(services.registry.accounts.set_language, user.name, language)
        await services.registry.sync()
    else:
        write_cookie(request, response, LANGUAGE_COOKIE, language)
    return response
