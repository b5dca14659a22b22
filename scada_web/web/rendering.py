"""Pages, from the templates."""

import json
from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import Any, cast

import jinja2
from starlette.requests import Request
from starlette.responses import HTMLResponse

from scada_web.access.roles import Role
from scada_web.access.rules import MAX_NAME_LENGTH, MIN_PASSWORD_LENGTH
from scada_web.core.assets import TEMPLATES
from scada_web.core.translations import (
    LANGUAGES,
    local_dates,
    local_decimal,
    translate,
    translate_all,
    translations,
)
from scada_web.historian.energy.meters import find_meters
from scada_web.web.credentials import credential_of, csrf_token
from scada_web.web.language import language_of
from scada_web.web.middleware.headers import content_security_policy
from scada_web.web.services import services_of
from scada_web.web.urls import link

# These functions and filters of Jinja's would make a message plain English before it is shown.
_GETTEXT_FUNCTIONS = ("gettext", "ngettext", "pgettext", "npgettext")
_TEXT_FILTERS = (
    *("capitalize", "e", "escape", "format", "indent", "join", "lower", "replace", "title"),
    *("trim", "truncate", "upper", "wordwrap", "xmlattr", "date", "decimal"),
)
# Read once, because pages are rendered on the event loop.
_SOURCES = {
    path.relative_to(TEMPLATES).as_posix(): path.read_text(encoding="utf-8")
    for path in TEMPLATES.rglob("*")
    if path.is_file()
}


def _translating(function: Callable[..., object], language: str) -> Callable[..., object]:
    """The function, with the messages in its arguments translated first."""

    def translated(given: object) -> object:
        if isinstance(given, Iterator | list):
            return [translated(each) for each in given]
        is_plain = type(given) in (dict, tuple)  # a record keeps its attributes and its `str`
        return translate_all(given, language) if is_plain or isinstance(given, str) else given

    @wraps(function)
    def call(*arguments: object, **named: object) -> object:
        return function(*map(translated, arguments), **{k: translated(v) for k, v in named.items()})

    return call


def _environment(language: str) -> jinja2.Environment:
    def dumps(data: object, **options: Any) -> str:
        return json.dumps(translate_all(data, language), **options)

    environment = jinja2.Environment(
        loader=jinja2.DictLoader(_SOURCES),
        autoescape=True,
        finalize=lambda shown: translate(shown, language),
        trim_blocks=True,
        lstrip_blocks=True,
        extensions=["jinja2.ext.i18n"],
    )
    environment.install_gettext_translations(translations(language), newstyle=True)  # type: ignore[attr-defined]
    environment.globals |= {"language": language, "languages": LANGUAGES}
    environment.globals["max_name_length"] = MAX_NAME_LENGTH
    environment.globals["min_password_length"] = MIN_PASSWORD_LENGTH
    environment.filters["date"] = partial(local_dates, language)
    environment.filters["decimal"] = partial(local_decimal, language)
    environment.filters["translate"] = partial(translate, language=language)
    for name in _GETTEXT_FUNCTIONS:
        environment.globals[name] = _translating(cast(Any, environment.globals[name]), language)
    for name in _TEXT_FILTERS:
        environment.filters[name] = _translating(environment.filters[name], language)
    environment.policies["json.dumps_function"] = dumps
    environment.policies["ext.i18n.trimmed"] = True
    # The order in which tags and states were written is the order in which they are shown.
    environment.policies["json.dumps_kwargs"] = {"sort_keys": False}
    return environment


ENVIRONMENTS = {language: _environment(language) for language in LANGUAGES}


def render(
    request: Request,
    template: str,
    /,
    *,
    status_code: int = 200,
    inline_styles: bool = False,
    **context: object,
) -> HTMLResponse:
    """Render a page. `inline_styles` allows the style attributes that Plotly needs.

    Every template also gets `request`, `project`, `problems`, `csrf_token`, `can(role)`,
    `link(path)`, `static(path)` and `caller`, which is None for someone who may not even watch.
    """
    services = services_of(request)
    caller = credential_of(request).caller(services)
    common = {
        "request": request,
        "caller": caller,
        "can": lambda role: caller is not None and caller.role.includes(Role(role)),
        "csrf_token": csrf_token(request),
        "project": services.plant.project,
        "problems": services.plant.problems if caller else (),
        "has_meters": any(find_meters(services.plant.project)),
        "link": partial(link, request),
        "static": lambda path: link(request, f"/static/{path}"),
    }
    return HTMLResponse(
        ENVIRONMENTS[language_of(request)].get_template(template).render(common | context),
        status_code,
        {"Content-Security-Policy": content_security_policy(inline_styles=inline_styles)},
    )
