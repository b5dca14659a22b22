"""What routes work with."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends
from starlette.requests import HTTPConnection

from scada_web.access.registry import Registry
from scada_web.access.setup import Setup
from scada_web.access.sign_in import PasswordCheck
from scada_web.links.supervisor import LinkSupervisor
from scada_web.runtime.plant import Plant
from scada_web.web.streaming.broadcast import Broadcaster


@dataclass(frozen=True, slots=True)
class Services:
    plant: Plant
    registry: Registry
    passwords: PasswordCheck
    setup: Setup
    broadcaster: Broadcaster
    links: LinkSupervisor


def services_of(connection: HTTPConnection) -> Services:
    services: Services = connection.app.state.services
    return services


async def _services(connection: HTTPConnection) -> Services:
    # FastAPI would run a plain function in a thread.
    return services_of(connection)


RunningServices = Annotated[Services, Depends(_services)]
