"""The definitions in a project's reports/ folder, and those made up on the spot."""

import re
from dataclasses import dataclass
from pathlib import Path

from drivers import joined, msg
from scada_web.historian.query.request import NotFound, QueryError
from scada_web.historian.reports.definition import Definition, parse_definition
from scada_web.historian.reports.result import UNTITLED
from scada_web.project.files import read_file, yaml_paths
from scada_web.project.model import Project
from scada_web.project.problems import Conflict, Problem, ProjectError, quote, suggest
from scada_web.project.schema.validation import file_name_mistake, name_mistake
from scada_web.project.yaml.patch import as_text, new_text

_FOLDER = "reports"
_MAX_NAME = 40


@dataclass(frozen=True)
class ReportFile:
    name: str
    definition: Definition | None
    problems: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class ReportRequest:
    """A report as a form, a query or a command line gives it."""

    columns: str  # TAG:STATISTIC,...
    rows: str = "hourly"
    shifts: str = ""  # NAME=HH:MM,...
    title: str = ""
    schedule: bool = False

    def definition(self, project: Project) -> Definition:
        try:
            return parse_definition(UNTITLED, "", self.as_yaml(), project)
        except ProjectError as error:
            raise QueryError(joined((each.cause for each in error.problems[:5]), "; ")) from None

    def as_yaml(self) -> str:
        shifts = _pairs(self.shifts, "=", "Day=06:00")
        if len(dict(shifts)) < len(shifts):
            raise QueryError(msg("two shifts have the same name"))
        columns = _pairs(self.columns, ":", "pump.current:mean")
        keys = {
            "title": self.title,
            "rows": self.rows,
            "shifts": dict(shifts),
            "schedule": self.schedule,
            "columns": [{"tag": tag, "statistic": statistic} for tag, statistic in columns],
        }
        return new_text(as_text({key: value for key, value in keys.items() if value}))


def report_files(project: Project) -> list[ReportFile]:
    files: list[ReportFile] = []
    for path in yaml_paths(project.folder / _FOLDER):
        taken = any(file.name.casefold() == path.stem.casefold() for file in files)
        files.append(_read(path, project, msg("another report has this name") if taken else None))
    return files


def check_reports(project: Project) -> list[Problem]:
    return [problem for file in report_files(project) for problem in file.problems]


def choose_definition(project: Project, name: str | None, request: ReportRequest) -> Definition:
    """The one saved under `name`, or else the one that is asked for."""
    if not name:
        if not request.columns:
            raise QueryError(msg("give the name of a report, or columns such as pump.current:mean"))
        return request.definition(project)
    if request != ReportRequest(""):
        raise QueryError(msg("a saved report has its own columns, rows, shifts and title"))
    files = {file.name: file for file in reversed(report_files(project))}
    if name not in files:
        raise NotFound(msg("there is no report {name}{hint}", quote(name), suggest(name, files)))
    if definition := files[name].definition:
        return definition
    raise QueryError(joined(files[name].problems, "\n"))


def save_definition(project: Project, request: ReportRequest) -> str:
    """Write a new definition, named after the letters and digits of its title. Gives the name."""
    request.definition(project)
    name = "-".join(re.findall(r"[^\W_]+", request.title.lower()))[:_MAX_NAME]
    if not name:
        raise QueryError(msg("give the report a title to save it under"))
    if file_name_mistake(name):  # such as `con`
        name += "-report"
    taken = Conflict(msg("There is already a report named {name}. Choose another title.", name))
    if any(path.stem.lower() == name for path in yaml_paths(project.folder / _FOLDER)):
        raise taken
    (project.folder / _FOLDER).mkdir(exist_ok=True)
    try:
        with (project.folder / _FOLDER / f"{name}.yaml").open("xb") as file:
            file.write(request.as_yaml().encode())
    except FileExistsError:
        raise taken from None
    return name


def _pairs(text: str, sign: str, example: str) -> list[tuple[str, str]]:
    if len(text) > 10_000:
        raise QueryError(msg("the list of columns or shifts is longer than 10,000 characters"))
    pairs = []
    for item in filter(None, map(str.strip, text.split(","))):
        left, _, right = map(str.strip, item.rpartition(sign))
        if not (left and right):
            raise QueryError(msg("{item} should look like {example}", quote(item), example))
        pairs.append((left, right))
    return pairs


def _read(path: Path, project: Project, clash: str | None) -> ReportFile:
    name, file = path.stem, f"{_FOLDER}/{path.name}"
    if mistake := name_mistake(name) or clash:
        problem = Problem(file, 1, msg("rename the file: {reason}", mistake))
        return ReportFile(name, None, (problem,))
    try:
        text = read_file(project.folder, file).text
        return ReportFile(name, parse_definition(name, file, text, project))
    except ProjectError as error:
        return ReportFile(name, None, error.problems)
