"""A PostgreSQL server that keeps its connections open, and answers nothing."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from sqlalchemy import make_url
from sqlalchemy.exc import OperationalError

from scada_web.core.database import DatabaseUnreachable, open_alone
from scada_web.core.database.late import LateDatabase
from tests.support.plants.pair import Link
from tests.support.server import wait_until

pytestmark = pytest.mark.parametrize("url", ["postgresql"], indirect=True)


def ask(engine, query="SELECT 1"):
    with engine.connect() as connection:
        return connection.exec_driver_sql(query).scalar()


def test_a_query_fails_instead_of_hanging_and_the_next_works_once_it_answers(url):
    def is_answered():
        with suppress(OperationalError):
            return ask(engine)

    address = make_url(url)
    with ThreadPoolExecutor() as threads, closing(Link(address.port)) as link:
        linked = address.set(port=link.port).update_query_dict({"connect_timeout": "4"})
        engine = open_alone(linked.render_as_string(hide_password=False))
        assert ask(engine) == 1  # leaves a connection in the pool
        link.is_cut = True
        with pytest.raises(OperationalError, match="timeout"):
            threads.submit(ask, engine).result(timeout=60)
        link.is_cut = False
        wait_until(is_answered, timeout_s=60)
        engine.dispose()


def test_a_late_database_still_refuses_without_trying_to_connect(url):
    late = LateDatabase(f"{url}_missing", "away", lambda: None)
    with pytest.raises(DatabaseUnreachable):
        ask(late.engine)


def test_a_slow_query_is_left_alone(url):
    engine = open_alone(url)
    assert ask(engine, "SELECT 1 FROM pg_sleep(3)") == 1
    engine.dispose()
