import pytest

from scada_web.project.loading.loader import load_project
from scada_web.project.problems import ProjectError
from scada_web.project.store import ProjectStore


@pytest.fixture
def write(tmp_path):
    def write(content, name="scada.yaml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(tmp_path, write):
    def load(content):
        write(content)
        return load_project(tmp_path)

    return load


@pytest.fixture
def problems(load):
    def problems(content):
        with pytest.raises(ProjectError) as caught:
            load(content)
        return [str(problem) for problem in caught.value.problems]

    return problems


@pytest.fixture
def open_store(tmp_path, write):
    def open_store(content, sleep=lambda seconds: None):
        write(content)
        return ProjectStore(tmp_path, sleep)

    return open_store
