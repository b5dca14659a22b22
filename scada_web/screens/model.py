"""A screen after loading. Its fields also declare the keys of its file."""

from collections.abc import Mapping
from dataclasses import dataclass

from scada_web.project.schema.fields import Derived
from scada_web.project.schema.keys import Label
from scada_web.project.yaml.document import Document
from scada_web.screens.parameters import Parameter
from scada_web.screens.symbols.elements import Element, Size


@dataclass(frozen=True)
class Screen:
    """One file of screens/. It keeps its document, to find the line of a binding that breaks."""

    name: Derived[str]
    elements: Derived[Mapping[str, Element]]  # by id, from the back to the front
    parameters: Derived[Mapping[str, Parameter]]
    document: Derived[Document]
    title: Label = ""
    size: Size = (1320, 720)
    parent: Label | None = None
    order: float = 0
