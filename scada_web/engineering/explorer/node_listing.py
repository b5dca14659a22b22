"""An OPC UA server's variables as lines of a project file. Its texts are quoted or left out."""

import re
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from drivers import Flaw, Line, LineSettings
from drivers.opcua import values
from drivers.opcua.browsing import Variable, walk
from drivers.opcua.driver import OpcUaDriver
from drivers.opcua.nodes import Node
from drivers.opcua.settings import OpcUaPoint, OpcUaSettings
from scada_web.project.schema.validation import MAX_NAME_LENGTH

_MIN_TIMEOUT_S = 10.0
_MAX_VARIABLES = 20_000
_MAX_ELEMENTS = 16
_MAX_COMMENT = 160
_ROOM_FOR_SUFFIXES = 10
_INDENT = " " * 6  # of a tag within a device


async def list_tags(
    line_settings: LineSettings, settings: OpcUaSettings, data_folder: Path, root: Node
) -> AsyncIterator[str]:
    """Raises a DriverError."""
    async with Line(line_settings, data_folder=data_folder) as line:
        driver = OpcUaDriver(line, settings)
        about = " ".join((await driver.identify()).values())
        yield f"    tags:  {_comment(about or 'the server tells no model')}"
        timeout_s = max(line.timing_for(settings).timeout_s, _MIN_TIMEOUT_S)
        taken: set[str] = set()
        count, folder = 0, tuple[str, ...]()
        async with driver.connected(timeout_s) as connection:
            async for variable in walk(connection, root):
                if (count := count + 1) > _MAX_VARIABLES:
                    yield f"{_INDENT}# There are more: list a part of them with --under NODE."
                    return
                if variable.path[:-1] != folder:
                    folder = variable.path[:-1]
                    yield f"{_INDENT}{_comment(' / '.join(folder))}: {_printable(variable.parent)}"
                for text in _lines(variable, taken):
                    yield _INDENT + text
        if not count:
            yield f"{_INDENT}# No variables: check that the server publishes them to this user."


def _lines(variable: Variable, taken: set[str]) -> Iterator[str]:
    sample, node = variable.sample, str(variable.node)
    try:
        point = OpcUaPoint.model_validate({"node": node, "type": variable.type})
    except ValueError:
        point = None
    if point is None or "${" in node:  # which a project would take from the environment
        why = sample.reason if isinstance(sample, Flaw) else f"holds {sample.type_name}"
        yield _comment(f"{variable.path[-1]} cannot be a tag: {node} {why}")
        return
    keys = "node: '{}', type: {}".format(node.replace("'", "''"), point.type)
    stem = re.sub(r"\W+", "_", "_".join(variable.path[-2:]))[_ROOM_FOR_SUFFIXES - MAX_NAME_LENGTH :]
    stem = stem.strip("_") or "tag"
    if isinstance(sample, Flaw) or not isinstance(sample.value, list):
        yield f"{_unique(stem, taken)}: {{{keys}}}  {_present(point, sample)}"
        return
    for index in range(min(len(sample.value), _MAX_ELEMENTS)):
        present = _present(point.model_copy(update={"index": index}), sample)
        yield f"{_unique(f'{stem}_{index}', taken)}: {{{keys}, index: {index}}}  {present}"
    if not 0 < len(sample.value) <= _MAX_ELEMENTS:
        yield _comment(f"{stem} has {len(sample.value)} elements in all")


def _unique(stem: str, taken: set[str]) -> str:
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name)
    return f"'{name}'" if name.lower() == "null" else name


def _present(point: OpcUaPoint, sample: values.NodeValue | Flaw) -> str:
    value = values.decoder(point)(sample)
    return _comment(value.reason if isinstance(value, Flaw) else repr(value))


def _comment(text: str) -> str:
    return f"# {_printable(text)[:_MAX_COMMENT]}"


def _printable(text: object) -> str:
    return "".join(filter(str.isprintable, str(text)))
