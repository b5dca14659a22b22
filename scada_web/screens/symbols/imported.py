"""The keys of the symbols that show a file. static/js/screens/imported/ draws them."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import fromstring

from pydantic import Field

from scada_web.project.problems import KeyPath, quote, suggest
from scada_web.project.schema.keys import Label
from scada_web.screens.pictures import FOLDER, list_pictures, read_picture
from scada_web.screens.svg.reading import BadPicture
from scada_web.screens.symbols.elements import Box, Element, Follow, Size


class Image(Box):
    size: Size = (160, 120)
    file: Label = ""

    def file_problems(self, project_folder: Path) -> Iterator[tuple[KeyPath, str]]:
        """Each with its path within the element."""
        files = list_pictures(project_folder)
        if self.file not in files:
            cause = f"there is no file {quote(self.file)} in {FOLDER}/"
            yield ("file",), cause + suggest(self.file, files)
            return
        try:
            picture = read_picture(files[self.file])
        except BadPicture as error:
            yield ("file",), f"{quote(self.file)} cannot be used: {error}"
        else:
            yield from self._misfits(picture.content if picture.suffix == ".svg" else None)

    def _misfits(self, markup: bytes | None) -> Iterator[tuple[KeyPath, str]]:
        yield from ()


class ImportedDrawing(Image):
    parts: dict[Label, Follow] = Field(default_factory=dict, max_length=500)

    def bound_parts(self) -> dict[str, Element]:
        return {name: Element.model_construct(follow=each) for name, each in self.parts.items()}

    def _misfits(self, markup: bytes | None) -> Iterator[tuple[KeyPath, str]]:
        if markup is None:
            yield ("file",), f"{quote(self.file)} is not SVG: show it with the symbol `image`"
            return
        names = {each.get("data-part", "") for each in fromstring(markup).iter()} - {""}
        for name in self.parts:
            if name not in names:
                cause = f"{quote(self.file)} has no part {quote(name)}{suggest(name, names)}"
                yield ("parts", name), cause


FILE_SYMBOLS: dict[str, type[Element]] = {"drawing": ImportedDrawing, "image": Image}
