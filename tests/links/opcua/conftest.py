import pytest

from tests.support.plants.ua_server import running_rig


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with running_rig(tmp_path_factory.mktemp("plant"), "allow_writes: true") as running:
        yield running
