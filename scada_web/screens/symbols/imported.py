"""The keys of the symbols that show a file. static/js/screens/imported/ draws them."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import fromstring

from pydantic import Field

from drivers import msg
from scada_web.project.problems import KeyPath, quote, suggest, with_suggestion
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
            cause = msg("there is no file {file} in {folder}/", quote(self.file), FOLDER)
            yield ("file",), with_suggestion(cause, self.file, files)
            return
        try:
            picture = read_picture(files[self.file])
        except BadPicture as error:
            yield ("file",), msg("{file} cannot be used: {reason}", quote(self.file), error)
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
            yield (
                ("file",),
                msg("{file} is not SVG: show it with the symbol `image`", quote(self.file)),
            )
            return
        names = {each.get("data-part", "") for each in fromstring(markup).iter()} - {""}
        for name in self.parts:
            if name not in names:
                cause = msg(
                    "{file} has no part {name}{hint}",
                    quote(self.file),
                    quote(name),
                    suggest(name, names),
                )
                yield ("parts", name), cause


FILE_SYMBOLS: dict[str, type[Element]] = {"drawing": ImportedDrawing, "image": Image}
