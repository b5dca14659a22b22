"""A screen after loading."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scada_web.project.yaml.document import Document
from scada_web.screens.parameters import Parameter
from scada_web.screens.symbols.elements import Element


@dataclass(frozen=True)
class Screen:
    name: str
    title: str
    size: tuple[float, float]
    elements: Mapping[str, Element]  # by id, from the back to the front
    document: Document  # to find the line of a binding that a change of the project has broken
    parent: str | None = None
    order: float = 0
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
