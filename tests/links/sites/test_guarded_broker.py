"""The manual's access list, on a real broker with passwords and TLS."""

import re
import shutil
import subprocess
from pathlib import Path

from tests.support.peers.broker import PASSWORD, Broker
from tests.support.plants.sites import shows, write_centre
from tests.support.server import running_server, wait_until, write_project

MANUAL = Path(__file__).parents[3] / "docs" / "sites.md"
SITE = """\
lines: {{}}
devices: {{}}
computed:
  answer: {{expr: 6 * 7}}
links:
  centre:
    {{site: {site}, broker: "mqtts://127.0.0.1:{port}", ca_file: ca.pem, user: north,
      password: "${{BROKER_PASSWORD}}"}}
"""


def test_a_site_reaches_its_centre_but_cannot_pose_as_another(tmp_path, monkeypatch):
    monkeypatch.setenv("BROKER_PASSWORD", PASSWORD)
    broker = Broker(tmp_path / "broker")
    (broker.folder / "acl").write_text(
        re.search(r"```\n(pattern .*?)```", MANUAL.read_text(), re.S)[1]
    )
    for user in ("north", "centre"):
        command = ["mosquitto_passwd", "-b", broker.folder / "passwords", user, PASSWORD]
        subprocess.run(command, check=True, capture_output=True)
    site = write_project(tmp_path / "site", SITE.format(site="north", port=broker.tls_port))
    keys = 'ca_file: ca.pem, user: centre, password: "${BROKER_PASSWORD}"'
    centre = write_centre(tmp_path / "centre", broker.tls_port, ["north"], keys)
    for folder in (site, centre):
        shutil.copy(broker.folder / "ca.pem", folder)

    with broker, running_server(site) as north, running_server(centre) as server:
        shows(server, "north.computed__answer", 42)
        assert f"{keys}, profile: site-north" in (centre / "scada.yaml").read_text()

        write_project(site, SITE.format(site="south", port=broker.tls_port))
        wait_until(lambda: any("ACL" in link.detail for link in north.services.links.links))
        shows(server, "north.computed__answer", 42, "stale")
