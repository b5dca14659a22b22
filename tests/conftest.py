import pytest
from hypothesis import settings

from scada_web.core.database import open_database
from tests.support.archive import Bench
from tests.support.peers import databases

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=150, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def postgresql():
    with databases.postgresql() as new_database:
        yield new_database


@pytest.fixture(scope="session")
def mariadb():
    with databases.mariadb() as new_database:
        yield new_database


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/data/scada.db"
    return request.getfixturevalue(request.param)()


@pytest.fixture
def bench(url):
    engine = open_database(url)
    yield Bench(engine)
    engine.dispose()
