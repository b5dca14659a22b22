"""Errors as JSON for programs, and as pages for people."""

from http import HTTPStatus
from urllib.parse import urlencode

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response

from scada_web.core.database import DatabaseError
from scada_web.web.credentials import credential_of
from scada_web.web.encoding import JsonResponse
from scada_web.web.language import translator
from scada_web.web.middleware.headers import DEFAULT_HEADERS
from scada_web.web.rendering import render
from scada_web.web.urls import link

_MAX_CAUSES = 10


def handle_errors(app: FastAPI) -> None:
    app.exception_handler(HTTPException)(_refused)
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(DatabaseError)(_database_failed)
    app.exception_handler(Exception)(_crashed)


async def _refused(connection: HTTPConnection, error: HTTPException) -> Response:
    response = _answer(connection, error.status_code, error.detail)
    response.headers.update(error.headers or {})
    return response


async def _invalid(request: Request, error: RequestValidationError) -> Response:
    # FastAPI's own answer repeats the input, which may be a password.
    causes = [
        f"{'.'.join(map(str, cause['loc'][1:] or cause['loc']))}: {cause['msg']}"
        for cause in error.errors()[:_MAX_CAUSES]
    ]
    return _answer(request, 422, "; ".join(causes))


async def _database_failed(request: Request, error: DatabaseError) -> Response:
    return _answer(request, 503, str(error))


async def _crashed(request: Request, _error: Exception) -> Response:
    response = _answer(request, 500, "The server failed to do this. Its log has the cause.")
    response.headers.update(DEFAULT_HEADERS)  # this handler runs outside all middleware
    return response


def _answer(connection: HTTPConnection, status: int, detail: object) -> Response:
    if not isinstance(connection, Request) or not _wants_page(connection):
        return JsonResponse({"detail": detail}, status)
    if status == HTTPStatus.UNAUTHORIZED:
        return RedirectResponse(_sign_in_address(connection), HTTPStatus.SEE_OTHER)
    if detail == HTTPStatus.NOT_FOUND.phrase:
        gettext = translator(connection)
        detail = gettext("There is no page at this address.")
    return render(connection, "error.html", status_code=status, status=status, detail=detail)


def _wants_page(request: Request) -> bool:
    if "/api/" in request.scope["path"] or credential_of(request).token_digest:
        return False
    return "application/json" not in request.headers.get("accept", "")


def _sign_in_address(request: Request) -> str:
    address = link(request, "/sign-in")
    target = request.scope["raw_path"]
    if query := request.scope["query_string"]:
        target += b"?" + query
    if request.method != "GET" or target == link(request, "/").encode():
        return address
    return f"{address}?{urlencode({'next': target})}"
