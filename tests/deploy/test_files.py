"""The Compose file and the systemd unit, as far as they can be checked without running them."""

import subprocess
import sys
import tomllib
from pathlib import Path

from ruamel.yaml import YAML

from tests.support.needs import need_program

ROOT = Path(__file__).parents[2]


def test_compose_keeps_its_data_has_no_secret_and_opens_no_port_to_the_network():
    compose = YAML(typ="safe").load(ROOT / "docker-compose.yml")
    server, database, demo = map(compose["services"].get, ("server", "database", "demo"))
    mounted = {volume.partition(":")[0] for volume in server["volumes"] + database["volumes"]}
    assert mounted == set(compose["volumes"])
    passwords = {server["environment"]["PGPASSWORD"], database["environment"]["POSTGRES_PASSWORD"]}
    assert passwords == {"${POSTGRES_PASSWORD:-}"}
    assert server["depends_on"] == {"database": {"condition": "service_healthy"}}
    assert "pg_isready" in database["healthcheck"]["test"]
    assert "ports" not in database
    assert all(port.startswith("127.0.0.1:") for port in server["ports"] + demo["ports"])
    assert demo["ports"][0].endswith(f":{demo['environment']['SCADA_PORT']}")
    assert (demo["profiles"], "depends_on" in demo) == (["demo"], False)


def test_the_image_is_given_all_that_the_wheel_is_built_from():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {*wheel["packages"], *wheel["force-include"], project["project"]["readme"]}
    assert {f"!{name}" for name in needed} <= set((ROOT / ".dockerignore").read_text().split())


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    analyze = need_program("systemd-analyze", package="systemd")
    unit = tmp_path / "scada-web.service"
    text = (ROOT / "deploy" / unit.name).read_text()
    unit.write_text(text.replace("/opt/scada-web/bin", str(Path(sys.executable).parent)))
    done = subprocess.run([analyze, "verify", unit], capture_output=True, text=True, timeout=60)
    assert (done.returncode, unit.name in done.stderr) == (0, False), done.stderr
