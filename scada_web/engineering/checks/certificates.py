"""Certificate and key files that are named but missing. Only warnings: they are seldom in git."""

import os

from scada_web.project.model import Project
from scada_web.project.problems import Problem
from scada_web.project.schema.validation import Findings

_FILE_KEYS = ("ca_file", "cert_file", "key_file")


def find_missing_files(project: Project, findings: Findings) -> list[Problem]:
    owners = {("links", kind): keys for kind, keys in project.links.items()}
    owners |= {
        ("devices", name): device.settings
        for name, device in project.devices.items()
        if device.enabled
    }
    for path, settings in owners.items():
        for key in _FILE_KEYS:
            name = getattr(settings, key, None)
            # Unlike Path.is_file, this raises nothing for a name that no file can have.
            if name and not os.path.isfile(project.folder / name):  # noqa: PTH113
                cause = f"`{key}`: there is no such file; its path starts from the project folder"
                findings.add((*path, key), cause)
    return findings.problems()
