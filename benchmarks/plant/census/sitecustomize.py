"""On a soaked server's PYTHONPATH, because asyncio tasks cannot be counted from outside."""

import asyncio
import signal
from pathlib import Path


def _count_tasks(*_: object) -> None:
    draft = Path("tasks.new")
    draft.write_text(str(len(asyncio.all_tasks())))
    draft.replace("tasks")


signal.signal(signal.SIGUSR1, _count_tasks)
