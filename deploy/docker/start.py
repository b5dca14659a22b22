"""The image's entry point: `scada-web`, with a starter project if `serve` finds the volume new."""

import os
import subprocess
import sys
from pathlib import Path

PROJECT_FILE = Path("scada.yaml")


def write_starter_project() -> None:
    subprocess.run(["scada-web", "init"], check=True, stdout=subprocess.DEVNULL)
    if os.environ.get("DATABASE_URL"):
        text = PROJECT_FILE.read_text("utf-8")
        PROJECT_FILE.write_text(text.replace("# archive:\n#   url:", "archive:\n  url:"), "utf-8")


if __name__ == "__main__":
    arguments = sys.argv[1:]
    is_elsewhere = any(argument.startswith("--project") for argument in arguments)
    if arguments[:1] == ["serve"] and not is_elsewhere and not PROJECT_FILE.exists():
        write_starter_project()
    os.execvp("scada-web", ["scada-web", *arguments])  # so that signals reach the server itself
