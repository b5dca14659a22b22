"""Skip a test whose system package or data is absent, and say which."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest


def _skip(reason):
    # CI installs everything, so a skip there would hide a test that never runs.
    if os.environ.get("SCADA_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(*names, package, also_in=()):
    if os.environ.get("SCADA_QUICK_TESTS"):
        pytest.skip("the quick tests use no system package")
    search_path = os.pathsep.join([os.environ["PATH"], *map(str, also_in)])
    for name in names:
        if found := shutil.which(name, path=search_path):
            return found
    return _skip(f"needs the system package {package}")


def need_commit(commit):
    command = [need_program("git", package="git"), "cat-file", "-e", f"{commit}^{{commit}}"]
    if subprocess.run(command, cwd=Path(__file__).parent, capture_output=True).returncode:
        _skip(f"needs a clone whose history has the commit {commit}")


def reference_file(name):
    folder = os.environ.get("SCADA_REFERENCE_DATA")
    if not folder:
        pytest.skip("SCADA_REFERENCE_DATA does not name the folder of third-party test data")
    return Path(folder) / name
