"""A project's database into another, which the project then uses."""

from contextlib import closing
from functools import partial
from pathlib import Path

from sqlalchemy import Engine

from scada_web.core.database import reading
from scada_web.core.database.engine import revision_of
from scada_web.core.database.transfer import fill_database, read_rows
from scada_web.core.folder_lock import claim_folder
from scada_web.historian.backup.location import database_url, name_database


def move_database(folder: Path, source: Engine, url: str) -> int:
    """Gives the number of rows. The old database is left as it was."""
    target = database_url(folder, url)
    # A running server would go on writing to the old one.
    with closing(claim_folder(folder / "data")):
        with reading(source) as connection:
            revision = str(revision_of(connection))
            rows = fill_database(target, revision, partial(read_rows, connection))
        name_database(folder, url)
    return rows
