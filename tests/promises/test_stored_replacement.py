from scada_web.core.database import open_database, writing
from scada_web.historian.counters.replacements import read_replacements
from tests.promises.test_stored import STORED


def test_a_stored_replacement_is_read_for_its_own_tag(url):
    engine = open_database(url)
    with writing(engine) as connection:
        connection.exec_driver_sql((STORED / "replacement.sql").read_text(encoding="utf-8"))
        assert read_replacements(connection, 7) == [(1_767_237_240_000, 72_646.5, 0)]
        assert read_replacements(connection, 70) == []
    engine.dispose()
