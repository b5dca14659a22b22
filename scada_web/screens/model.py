"""A screen after loading."""

from collections.abc import Mapping
from dataclasses import dataclass

from scada_web.project.document import Document
from scada_web.screens.symbols import SYMBOLS, Element

_NAME_OF_SYMBOL = {symbol: name for name, symbol in SYMBOLS.items()}


@dataclass(frozen=True)
class Screen:
    name: str
    title: str
    size: tuple[float, float]
    elements: Mapping[str, Element]  # by id, from the back to the front
    document: Document  # to find the line of a binding that a change of the project has broken

    @property
    def tag_ids(self) -> list[str]:
        bound = (tag for each in self.elements.values() for tag, _ in each.bindings.values())
        return list(dict.fromkeys(bound))

    def describe_elements(self) -> list[dict[str, object]]:
        """What a browser draws from: the keys of the file, with every default filled in."""
        return [
            {
                "id": name,
                "symbol": _NAME_OF_SYMBOL[type(element)],
                "tags": [tag for tag, _ in element.bindings.values()],
                **element.model_dump(mode="json", by_alias=True),
            }
            for name, element in self.elements.items()
        ]
