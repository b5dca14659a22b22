"""`scada-web init` and `scada-web check`."""

import typer

from scada_web.assets import STARTER_PROJECT
from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail

app = typer.Typer()

_GITIGNORE = b"# History, users and tokens\n/data/\n"


@app.command()
def init(project: ProjectFolder = CURRENT_FOLDER) -> None:
    """Write a commented starter project."""
    target = project / "scada.yaml"
    if target.exists():
        fail(f"{target} already exists, and was left as it is")
    try:
        for folder in ("profiles", "screens"):
            (project / folder).mkdir(parents=True, exist_ok=True)
        if not (project / ".gitignore").exists():
            (project / ".gitignore").write_bytes(_GITIGNORE)
        with target.open("xb") as stream:
            stream.write((STARTER_PROJECT / target.name).read_bytes())
    except OSError as error:
        fail(f"cannot write a project in {project}: {error.strerror}")
    option = "" if project == CURRENT_FOLDER else f' --project "{project}"'
    typer.echo(f"Wrote {target}. Start it with: scada-web serve{option}")


@app.command()
def check(project: ProjectFolder = CURRENT_FOLDER) -> None:
    """List every problem in the project's files, without touching a device."""
    from scada_web.project.load import load_project
    from scada_web.project.problems import ProjectError
    from scada_web.recipes.library import check_recipes
    from scada_web.reports.library import check_reports
    from scada_web.screens.load import check_screens

    try:
        loaded = load_project(project)
        problems = (*check_screens(loaded), *check_reports(loaded), *check_recipes(loaded))
    except ProjectError as error:
        problems = error.problems
    if problems:
        fail("\n".join(map(str, problems)))
    counts = {"line": len(loaded.lines), "device": len(loaded.devices), "tag": len(loaded.tags)}
    summary = ", ".join(f"{n} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())
    typer.echo(f"No problems: {summary}.")
