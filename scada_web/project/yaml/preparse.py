"""Parsing a large scada.yaml on another core, while the server is still importing its libraries."""

import gc
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from scada_web.project.files import PROJECT_FILE, read_file
from scada_web.project.yaml.document import Document, parse_document

WORTH_IT_BYTES = 300_000  # about 10,000 tags


class Preparser:
    """Hands over the document that the other process has parsed."""

    def __init__(self, helper: subprocess.Popen[bytes] | None = None) -> None:
        self._helper = helper

    def take(self) -> Document | None:
        """None if the file is small or anything went wrong: parsing it here will then say why."""
        helper, self._helper = self._helper, None
        if helper is None:
            return None
        output, _ = helper.communicate()
        return pickle.loads(output) if helper.returncode == 0 else None


@contextmanager
def head_start(folder: Path) -> Iterator[Preparser]:
    helper = None
    with ExitStack() as cleanup:
        with suppress(OSError):
            if (folder / PROJECT_FILE).stat().st_size >= WORTH_IT_BYTES:
                # -P keeps the current folder, which may be the project, off the import path.
                command = [sys.executable, "-P", "-m", __name__, str(folder.resolve())]
                helper = cleanup.enter_context(
                    subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
                )
                cleanup.callback(helper.kill)
        yield Preparser(helper)


if __name__ == "__main__":
    gc.disable()
    text = read_file(Path(sys.argv[1]), PROJECT_FILE).text
    sys.stdout.buffer.write(pickle.dumps(parse_document(PROJECT_FILE, text)))
