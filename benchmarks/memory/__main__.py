"""Try each stated limit at its maximum on a server that may take 768 MiB. Linux only."""

import argparse
import resource
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.memory import project
from benchmarks.memory.cases import CASES
from benchmarks.memory.server import capped_server


def try_case(name: str, seeded: Path, token: str) -> bool:
    """On a fresh server. It fits if all is answered or refused for being too many at once."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(shutil.copytree(seeded, Path(temporary) / "project"))
        (folder / "scada.yaml").write_text(CASES[name].project_text(), encoding="utf-8")
        with capped_server(folder, token) as server:
            statuses = dict(CASES[name].run(server)) if server.port else {}
            fits = server.is_well() and statuses.keys() <= {"200", "201", "429"}
            print(f"{name:18}{server.peak_mib:4} MiB  {'fits' if fits else 'FAILS'}  {statuses}")
        if not fits:
            print((folder / "server.log").read_text()[-600:])
    return fits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"All if left out: {', '.join(CASES)}")
    names = parser.parse_args().cases or list(CASES)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with tempfile.TemporaryDirectory() as seeded:
        token = project.seed(Path(seeded))
        results = [try_case(name, Path(seeded), token) for name in names]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
