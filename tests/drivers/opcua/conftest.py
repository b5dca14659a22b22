import pytest

from drivers import Line, LineSettings
from tests.support.devices.plc import Proxy, running_plc


@pytest.fixture(scope="session")
def shared_plc(tmp_path_factory):
    with running_plc(tmp_path_factory.mktemp("plc")) as plc:
        yield plc


@pytest.fixture(scope="session")
def data_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture
def plc(shared_plc):
    shared_plc.reset()
    return shared_plc


@pytest.fixture
async def proxy(plc):
    async with Proxy(plc.port) as running:
        yield running


@pytest.fixture
async def line(proxy, data_folder):
    async with Line(LineSettings(tcp=proxy.endpoint, timeout="10s"), None, data_folder) as opened:
        yield opened
