"""Keys that cannot be followed, as the check finds them in a project's own database."""

from sqlalchemy import create_engine, insert

from scada_web.core.database.engine import migrate
from scada_web.engineering.checks.review import review
from scada_web.historian.storage.tables import tag_table
from scada_web.project.store import ProjectStore
from scada_web.screens.load import ScreenLibrary

SWAPPED = """\
archive: {url: "sqlite:///old.db"}
lines: {}
devices: {}
computed: {a: {type: int, renamed_from: b}, b: {type: int, renamed_from: a}}
"""


def test_a_database_of_release_1_is_looked_into_before_its_upgrade(tmp_path):
    (tmp_path / "scada.yaml").write_text(SWAPPED)
    engine = create_engine(f"sqlite:///{tmp_path / 'old.db'}")
    migrate(engine, "0004")
    with engine.begin() as connection:
        for number, name in enumerate(["computed.a", "computed.b"]):
            connection.execute(insert(tag_table).values(id=number, name=name, recording=False))
    engine.dispose()
    store = ProjectStore(tmp_path)
    (problem,) = review(store.project, store.document, ScreenLibrary()).errors
    assert "computed.a, computed.b cannot exchange their histories" in problem.cause
