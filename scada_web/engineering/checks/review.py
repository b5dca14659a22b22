"""All that is wrong with a project that loads. None of it stops the server from running it."""

from collections.abc import Collection
from typing import NamedTuple

from scada_web.alarms.notifications.targets import SCHEMES
from scada_web.control.recipes.library import check_recipes
from scada_web.engineering.checks.certificates import find_missing_files
from scada_web.engineering.checks.lines import check_lines
from scada_web.engineering.checks.unused import find_unused
from scada_web.historian.reports.library import check_reports
from scada_web.project.model import Project
from scada_web.project.problems import Problem, closest, quote, suggest
from scada_web.project.schema.validation import Findings
from scada_web.project.yaml.document import Document
from scada_web.screens.load import ScreenLibrary, check_screens


class Review(NamedTuple):
    errors: list[Problem]
    warnings: list[Problem]


def review(project: Project, document: Document, library: ScreenLibrary) -> Review:
    """Blocks, and must not run on an event loop. Touches no device. `document` is scada.yaml."""
    screens = library.files(project)
    findings = Findings(document)
    check_lines(project, findings)
    _check_start_screen(project, [file.name for file in screens], findings)
    _check_notifications(project, findings)
    errors = [
        *findings.problems(),
        *check_screens(project, library),
        *check_reports(project),
        *check_recipes(project),
    ]
    warnings = [
        *find_unused(project, screens, Findings(document)),
        *find_missing_files(project, Findings(document)),
    ]
    return Review(errors, warnings)


def _check_start_screen(project: Project, screens: Collection[str], findings: Findings) -> None:
    if (name := project.server.start_screen) and name not in screens:
        cause = f"`start_screen`: there is no screen {quote(name)}{suggest(name, screens)}"
        findings.add(("server", "start_screen"), cause)


def _check_notifications(project: Project, findings: Findings) -> None:
    areas = {device.area.casefold(): device.area for device in project.devices.values()}
    areas |= {rule.area.casefold(): rule.area for rule in project.alarms.values()}
    for name, rule in project.notifications.items():
        path = ("notifications", name)
        for index, area in enumerate(rule.areas):
            if area.casefold() not in areas:
                hint = suggest(area, [known for known in areas.values() if known])
                cause = f"no device or alarm has the area {quote(area)}{hint}"
                findings.add((*path, "areas", str(index)), cause)
        for index, url in enumerate(rule.urls):
            if (scheme := url.partition("://")[0].lower()) not in SCHEMES:
                # No part of it is quoted, since it is a secret.
                close = closest(scheme, sorted(SCHEMES))
                hint = f"; did you mean `{close}://`?" if close else ", such as `mailtos://`"
                cause = f"URL number {index + 1} does not start with a supported service{hint}"
                findings.add((*path, "urls", str(index)), cause)
