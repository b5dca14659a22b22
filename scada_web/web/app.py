"""The web application around a plant."""

import asyncio
import importlib
import linecache
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, routing
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware

from scada_web.access.accounts import Accounts
from scada_web.access.registry import Registry
from scada_web.access.setup import Setup
from scada_web.access.sign_in import PasswordCheck
from scada_web.links.supervisor import LinkSupervisor
from scada_web.runtime.gc_tuning import collect_as_memory_grows
from scada_web.runtime.plant import Plant
from scada_web.web import routes
from scada_web.web.errors import handle_errors
from scada_web.web.guards import check_guarded, routes_with_guards
from scada_web.web.middleware.headers import BodyLimit, DefaultHeaders
from scada_web.web.middleware.query_limiter import QueryLimiter
from scada_web.web.services import Services
from scada_web.web.streaming.broadcast import Broadcaster


def create_app(plant: Plant) -> FastAPI:
    """The app, which starts the plant and stops it. Blocks."""
    app = FastAPI(
        title="scada-web",
        version=version("scada-web"),
        openapi_url=None,  # a guarded route serves it; FastAPI's pages for it load from a CDN
        lifespan=_run_services,
        # Or OTEL_* variables meant for another program would have requests sent elsewhere.
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
        middleware=[
            Middleware(DefaultHeaders),
            Middleware(QueryLimiter),
            Middleware(BodyLimit),
            Middleware(GZipMiddleware, minimum_size=4096, compresslevel=3),
        ],
    )
    registry = Registry(Accounts(plant.engine), plant.clock_watch.trusted_ms)
    passwords = PasswordCheck(registry)
    app.state.services = Services(
        plant,
        registry,
        passwords,
        Setup(registry),
        Broadcaster(plant.snapshot),
        LinkSupervisor(plant, registry, passwords),
    )
    handle_errors(app)
    for router in routers():
        app.include_router(router)
    check_guarded(app)
    _locate_endpoints(app)
    return app


def _locate_endpoints(app: FastAPI) -> None:
    """Or FastAPI would read each route's source file on the event loop, at its first request."""
    if locate := getattr(routing, "_extract_endpoint_context", None):
        for route, _guards in routes_with_guards(app):
            locate(route.endpoint)
        linecache.clearcache()


def routers() -> list[APIRouter]:
    """Import every module beneath `routes`, and give their routers."""
    found = pkgutil.walk_packages(routes.__path__, f"{routes.__name__}.")
    return [importlib.import_module(module.name).router for module in found if not module.ispkg]


@asynccontextmanager
async def _run_services(app: FastAPI) -> AsyncIterator[None]:
    services: Services = app.state.services
    await services.plant.start()
    tasks = [
        asyncio.create_task(services.registry.run()),
        asyncio.create_task(services.broadcaster.run()),
        asyncio.create_task(services.links.run()),
        asyncio.create_task(collect_as_memory_grows()),
    ]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await services.plant.stop()
