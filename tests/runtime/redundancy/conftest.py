import pytest

from tests.support.peers import databases


@pytest.fixture(scope="session")
def postgresql():
    with databases.postgresql() as new_database:
        yield new_database
