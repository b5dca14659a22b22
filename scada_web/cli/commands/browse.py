"""`scada-web browse`."""

import asyncio
from typing import Annotated

import typer

from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail

app = typer.Typer()


@app.command()
def browse(
    device: Annotated[str | None, typer.Argument(help="An OPC UA device of the project.")] = None,
    *,
    project: ProjectFolder = CURRENT_FOLDER,
    tcp: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Or a server that needs no security and no user."),
    ] = None,
    under: Annotated[
        str | None, typer.Option(metavar="NODE", help="List only what is under this node id.")
    ] = None,
) -> None:
    """List an OPC UA server's variables as tags, ready to paste into scada.yaml."""
    from drivers import DriverError, LineSettings
    from drivers.opcua.browsing import OBJECTS
    from drivers.opcua.nodes import parse_node
    from drivers.opcua.settings import OpcUaSettings
    from scada_web.cli._field import flag_mistakes
    from scada_web.engineering.explorer.node_listing import list_tags
    from scada_web.project.loading.loader import load_project
    from scada_web.project.problems import suggest

    if (device is None) == (tcp is None):
        fail("Give either an OPC UA device of the project, or --tcp HOST:PORT.")
    with flag_mistakes():
        root = OBJECTS if under is None else parse_node(under)
    if device is None:
        with flag_mistakes():
            settings = OpcUaSettings(security="none")
            line = LineSettings(tcp=tcp).for_devices([settings])
    else:
        loaded = load_project(project)
        found = loaded.devices.get(device)
        if found is None:
            fail(f"The project has no device {device!r}{suggest(device, loaded.devices)}")
        if not isinstance(found.settings, OpcUaSettings):
            fail(f"{device} speaks {found.protocol}; only OPC UA devices can be browsed.")
        line, settings = loaded.lines[found.line], found.settings

    async def show() -> None:
        async for text in list_tags(line, settings, project / "data", root):
            typer.echo(text)

    try:
        asyncio.run(show())
    except DriverError as error:
        needs_keys = tcp and "`" in str(error)
        advice = (
            " To set such keys, add it to scada.yaml and browse it by name." if needs_keys else ""
        )
        fail(f"{device or tcp}: {error}.{advice}")
