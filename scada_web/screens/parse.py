"""The text of a screen file -> a Screen, or every mistake in it."""

import re
from collections.abc import Mapping

from drivers.settings import Settings
from scada_web.project.document import Keys, Written, keys_of, parse_document
from scada_web.project.model import Project, Tag
from scada_web.project.problems import KeyPath, Problem, quote, suggest
from scada_web.project.validation import Findings, named_groups, validate
from scada_web.screens.elements import Box, Element, Label, Port, Size
from scada_web.screens.model import Screen
from scada_web.screens.symbols import SYMBOLS, StatusWord

MAX_ELEMENTS = 2_000

_ENVIRONMENT_REFERENCE = re.compile(r"\$\{\w+\}")


class _Heading(Settings):
    title: Label = ""
    size: Size = (1320, 720)
    parent: Label | None = None
    order: float = 0


def parse_screen(name: str, file: str, text: str) -> Screen:
    """Raises ProjectError. Tags are not looked at: a screen outlives changes to the project."""
    findings = Findings(parse_document(file, text))
    data = findings.document.data
    if len(keys_of(data.get("elements"))) > MAX_ELEMENTS:
        findings.add(("elements",), f"more than {MAX_ELEMENTS:,} elements: split the screen")
    else:
        _refuse_environment(data, (), findings)
    if findings:
        findings.raise_any()

    heading = validate(_Heading, data, (), findings, ("elements",))
    read = {
        element_id: _read_element(keys, path, findings)
        for element_id, keys, path in named_groups(data.get("elements"), ("elements",), findings)
    }
    elements = {element_id: element for element_id, element in read.items() if element}
    for element_id, element in elements.items():
        _check_ports(element, ("elements", element_id), read, findings)
        if heading and isinstance(element, Box):
            _check_fit(element, ("elements", element_id), heading.size, findings)
    findings.raise_any()
    assert heading is not None
    return Screen(name, heading.title or name, heading.size, elements, findings.document)


def binding_problems(screen: Screen, project: Project) -> list[Problem]:
    findings = Findings(screen.document)
    for element_id, element in screen.elements.items():
        for key, (tag_id, binding) in element.bindings.items():
            tag = project.tags.get(tag_id)
            if tag is None:
                cause = f"there is no tag {quote(tag_id)}{_suggest_tag(tag_id, project)}"
            elif binding.needs_number and tag.point.kind == "text":
                cause = f"{quote(tag_id)} holds text: show it with the symbol `number`"
            elif isinstance(element, StatusWord) and not _has_bits(element, tag):
                cause = f"{quote(tag_id)} is not a status word: bind a whole number with `bits`"
            else:
                continue
            findings.add(("elements", element_id, key), cause)
    return findings.problems()


def _has_bits(word: StatusWord, tag: Tag) -> bool:
    return tag.point.kind == "int" and bool(word.bits or tag.bits)


def _suggest_tag(tag_id: str, project: Project) -> str:
    device_name, _, name = tag_id.partition(".")
    if device := project.devices.get(device_name):
        return suggest(name, device.tags)
    return f", nor a device {quote(device_name)}{suggest(device_name, project.devices)}"


def _refuse_environment(written: Written, path: KeyPath, findings: Findings) -> None:
    """Every viewer sees all of a screen, so it must not be able to quote a secret."""
    if isinstance(written, str) and (reference := _ENVIRONMENT_REFERENCE.search(written)):
        findings.add(path, f"a screen cannot read the environment: remove {quote(reference[0])}")
    elif isinstance(written, dict):
        for key, value in written.items():
            _refuse_environment(value, (*path, key), findings)
    elif isinstance(written, list):
        for value in written:
            _refuse_environment(value, path, findings)


def _read_element(keys: Keys, path: KeyPath, findings: Findings) -> Element | None:
    written = str(keys.get("symbol") or "")
    if symbol := SYMBOLS.get(written.lower()):
        return validate(symbol, keys, path, findings, ("symbol",))
    cause = f"unknown symbol {quote(written)}" if written else "`symbol` is missing"
    findings.add((*path, "symbol"), cause + suggest(written, SYMBOLS))
    return None


def _check_ports(
    element: Element, path: KeyPath, others: Mapping[str, Element | None], findings: Findings
) -> None:
    for key, end in element.ends.items():
        if not isinstance(end, Port):
            continue
        if end.element not in others:
            cause = f"there is no element {quote(end.element)}{suggest(end.element, others)}"
            findings.add((*path, key), cause)
        elif (other := others[end.element]) and not other.port_names:
            findings.add((*path, key), f"{quote(end.element)} has no ports: only equipment has")


def _check_fit(box: Box, path: KeyPath, size: tuple[float, float], findings: Findings) -> None:
    right, bottom = box.at[0] + box.size[0], box.at[1] + box.size[1]
    if right > size[0] or bottom > size[1]:
        findings.add(
            (*path, "at"),
            f"{quote(path[-1])} reaches [{right:g}, {bottom:g}], outside the screen: "
            f"move it, or enlarge the screen's `size` of [{size[0]:g}, {size[1]:g}]",
        )
