import pytest

from tests.support import databases


@pytest.fixture(scope="session")
def postgresql():
    with databases.postgresql() as new_database:
        yield new_database
