"""Projects of sites and of their centre, and a site that a test plays by hand."""

import csv
import json
import time
import zlib
from contextlib import contextmanager, suppress

from paho.mqtt import client as paho

from tests.support.server import wait_until, write_project

SITE = """\
lines:
  lan: {{tcp: "{endpoint}", timeout: 2s}}
devices:
  pump:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 100ms
    tags:
      speed: {{holding: 0, scale: 0.1, unit: rpm, description: Shaft speed, decimals: 1}}
      mode: {{holding: 1, states: {{0: Stopped, 1: Running}}}}
      level: {{holding: 2, missing: [0x8000]}}
      running: {{holding: 1, bit: 0}}
      scratch: {{holding: 3, archive: false}}
{more}
computed:
  double: {{expr: pump.speed * 2}}
links:
  centre: {{site: {name}, broker: "{broker}"{keys}}}
"""


def write_site(folder, name, endpoint, broker, more="", keys=""):
    text = SITE.format(name=name, endpoint=endpoint, broker=broker, more=more, keys=keys)
    return write_project(folder, text)


def write_centre(folder, port, names, keys="security: none", line="timeout: 2s"):
    devices = "".join(
        f"  {name}: {{line: broker, protocol: site, site: {name}, period: 100ms, {keys}}}\n"
        for name in names
    )
    lines = f'lines:\n  broker: {{tcp: "127.0.0.1:{port}", {line}}}\n'
    return write_project(folder, f"{lines}devices:\n{devices}")


def reading(server, tag):
    with suppress(KeyError):
        return server.plant.snapshot[tag]


def shows(server, tag, value, quality="good"):
    wait_until(lambda: (reading(server, tag) or ())[:2] == (value, quality), timeout_s=30)
    return reading(server, tag)


def exported(client, prefix=""):
    """The rows of the long CSV, with a site's tags under the ids that they have there."""
    text = client.get("/api/v1/export.csv?layout=long").text.lstrip("\ufeff")
    return sorted(
        (time, tag.removeprefix(prefix).replace("__", "."), value, quality)
        for time, tag, value, quality in list(csv.reader(text.splitlines()))[1:]
        if tag.startswith(prefix)
    )


def messages(client, source):
    events = client.get("/api/v1/events", params={"source": source}).json()["events"]
    return [event["message"] for event in reversed(events) if event["source"] == source]


def packed(content):
    return b"\x01" + zlib.compress(json.dumps(content).encode())


class PlayedSite:
    """Speaks the format as docs/sites.md gives it, and shares no code with the real one."""

    def __init__(self):
        self.tags = [{"id": "pump.speed", "type": "float", "unit": "rpm"}]
        self.value, self.ahead_ms = 1.5, 0
        self.spoil = lambda topic, payload: payload  # None sends nothing
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_message = self._hear

    def _hear(self, client, _, message):
        question = json.loads(zlib.decompress(message.payload[1:]))
        topic = message.topic.replace("/ask/", "/answer/")
        answer = packed({"kind": question["kind"], **self._answer(question)})
        if payload := self.spoil(topic, answer):
            client.publish(topic, payload)

    def _answer(self, question):
        now_ms = round(1000 * time.time()) + self.ahead_ms
        revision = str(zlib.crc32(json.dumps(self.tags).encode()))
        if question["kind"] == "list":
            return {"revision": revision, "total": len(self.tags), "tags": self.tags}
        if question["kind"] == "late":
            return {"number": 0, "from_ms": {}}
        if question["kind"] == "history":
            empty = {"steps_ms": [], "values": [], "next_ms": now_ms}
            return {"runs": [{"place": at, **empty} for at in range(len(question["tags"]))]}
        count = int(question["resume"] or len(question["tags"]))
        good = [[at, self.value, now_ms] for at in range(count)]
        return {"revision": revision, "clock_ms": now_ms, "resume": str(count), "good": good}


@contextmanager
def played_site(port, name):
    site = PlayedSite()
    site.client.connect("127.0.0.1", port)
    site.client.subscribe(f"scada-web-sites/{name}/ask/+/+")
    site.client.publish(f"scada-web-sites/{name}/state", "online", retain=True)
    site.client.loop_start()
    try:
        yield site
    finally:
        site.client.disconnect()
        site.client.loop_stop()
