"""Prints all that programs may rely on: `python -m tests.promises.surface`."""

import inspect
import tempfile
from pathlib import Path

import typer

import drivers
import drivers.simulation
from scada_web.cli.main import build_cli
from tests.support.server import running_server, write_project


def python_names(module=drivers, path="drivers"):
    for name in module.__all__:
        yield f"{path}.{name}"
        if inspect.ismodule(kind := getattr(module, name)):
            yield from python_names(kind, f"{path}.{name}")
        elif inspect.isclass(kind):
            members = {*vars(kind), *getattr(kind, "__annotations__", ())}
            yield from (
                f"{path}.{name}.{member}"
                for member in sorted(members)
                if not member.startswith(("_", "model_"))
            )


def commands(command, words="scada-web"):
    yield words
    for parameter in command.params:
        for spelling in parameter.opts + parameter.secondary_opts:
            yield f"{words} {spelling if spelling.startswith('-') else spelling.upper()}"
    for name, inner in sorted(getattr(command, "commands", {}).items()):
        yield from commands(inner, f"{words} {name}")


def routes():
    with tempfile.TemporaryDirectory() as name, running_server(write_project(Path(name))) as server:
        paths = server.client("admin").get("/api/v1/openapi.json").json()["paths"]
    for path, operations in sorted(paths.items()):
        for method, operation in sorted(operations.items()):
            yield f"{method.upper()} {path}"
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "query":
                    yield f"{method.upper()} {path}?{parameter['name']}"


def surface():
    names = [*python_names(), *python_names(drivers.simulation, "drivers.simulation")]
    return [*names, *commands(typer.main.get_command(build_cli())), *routes()]


if __name__ == "__main__":
    print("\n".join(surface()))
