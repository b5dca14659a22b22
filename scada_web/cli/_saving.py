"""Writing an export to a file or to standard output. Slow to import."""

import os
import sys
from pathlib import Path
from typing import BinaryIO

from rich.console import Console
from rich.progress import Progress

from scada_web.cli.common import fail
from scada_web.historian.export.files import Export


def save(export: Export, path: Path | None) -> None:
    """A file gets its name only once it is whole, so a failure leaves any older one as it was."""
    try:
        if path is None:
            # As bytes: the file must not depend on the console's encoding or line ends.
            _write(export, sys.stdout.buffer)
        elif path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("wb") as file:
                _write(export, file)
        else:
            _replace(export, path.resolve())
    except BrokenPipeError:
        raise  # the reader, such as `head`, has had enough; typer ends quietly
    except OSError as error:
        fail(f"cannot write {path or 'the export'}: {error.strerror}")


def _replace(export: Export, path: Path) -> None:
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            if path.exists():
                partial.chmod(path.stat().st_mode)
            _write(export, file)
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write(export: Export, file: BinaryIO) -> None:
    shown = sys.stderr.isatty() and not file.isatty()
    with Progress(console=Console(stderr=True), disable=not shown, redirect_stdout=False) as bar:
        task = bar.add_task("Exporting", total=1)
        for piece in export:
            file.write(piece)
            if shown:
                bar.update(task, completed=export.share_done())
        file.flush()
        bar.update(task, completed=1)
