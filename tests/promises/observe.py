"""All that programs see of a version from outside, as lines of text, by subject.

`python -m tests.promises.observe` writes release-1/ from that release itself, and added/ from
what the working tree has besides. Commit an added line only if it is meant to stay for ever.
"""

import asyncio
import json
import tempfile
import time
from pathlib import Path

from asyncua import Client, ua
from prometheus_client.parser import text_string_to_metric_families

from tests.promises import api
from tests.promises.plant import PATIENCE_S, running_plant
from tests.promises.releases import PROGRAMS, release_1, working_tree
from tests.promises.shapes import Shapes, missing, unlisted
from tests.support.server import wait_until

SUBJECTS = ("python", "import-tags", "metrics", "opcua", "mqtt", "requests", "replies")
RELEASED, ADDED = Path(__file__).with_name("release-1"), Path(__file__).with_name("added")
REGISTER_LIST = """\
Power meter
Name,Address,Type,Scale,Unit,Description,Access
Voltage,40001,float32,,V,Phase voltage,R
Current,40003,uint16,0.1,A,Phase current,RW
Energy,40004,odd,,kWh,Total,R
Broken,nowhere,uint16,,,,R
"""


def observe(version, folder):
    folder.mkdir()
    seen = {"python": python(version), "import-tags": imported(version, folder)}
    with running_plant(version, folder) as plant:
        seen["metrics"] = set(metrics(plant))
        seen["opcua"] = asyncio.run(nodes(plant))
        seen["mqtt"] = set(topics(plant))
        seen["requests"] = set(api.requests(plant))
        seen["replies"] = set(api.replies(plant))  # last, since it changes the project
    return seen


def listed(folder, subject):
    file = folder / f"{subject}.txt"
    return set(file.read_text("utf-8").splitlines()) if file.exists() else set()


def python(version):
    groups = {"console_scripts": version.project["scripts"], **version.project["entry-points"]}
    entry_points = {f"entry point {group} {name}" for group in groups for name in groups[group]}
    return entry_points | set(version.python(PROGRAMS / "signatures.py").splitlines())


def imported(version, folder):
    shapes, file = Shapes(), folder / "meter.csv"
    file.write_text(REGISTER_LIST)
    shapes.add("import-tags --json", json.loads(version.command("import-tags", file, "--json")))
    return set(shapes.lines())


def metrics(plant):
    for family in text_string_to_metric_families(plant.client.get("/metrics").text):
        if not family.name.startswith("process_"):  # the library's own, and only on Linux
            for sample in family.samples:
                labels = (
                    f"{name}={value}" if name in ("quality", "state", "priority", "link") else name
                    for name, value in sorted(sample.labels.items())
                )
                yield f"{sample.name}{{{','.join(labels)}}} {family.type}"


async def nodes(plant):
    async def walk(parent, path):
        for child in await parent.get_children_descriptions():
            if child.NodeId.NamespaceIndex:
                node, name = client.get_node(child.NodeId), f"{path}/{child.BrowseName.to_string()}"
                lines.add(f"{name} is the {child.NodeClass.name} {child.NodeId.to_string()}")
                if child.NodeClass is ua.NodeClass.Variable:
                    kind = ua.ObjectIdNames[(await node.read_data_type()).Identifier]
                    value = await node.read_data_value(raise_on_bad_status=False)
                    lines.add(f"{name} has the data type {kind}")
                    lines.add(
                        f"{name} reads {value.Value.VariantType.name}, {value.StatusCode.name}"
                    )
                await walk(node, name)

    async with Client(f"opc.tcp://127.0.0.1:{plant.places['OPCUA']}", PATIENCE_S) as client:
        lines = {f"namespace 2 is {(await client.get_namespace_array())[2]}"}
        await walk(client.nodes.objects, "Objects")
    return lines


def topics(plant):
    def is_confirmed():
        """A command is refused while the link is new, and when it comes late."""
        count = len(results())
        command = {"value": 3, "time": time.time(), "id": "a1"}
        plant.broker.publish("scada/write/computed/batch", json.dumps(command))
        return '"confirmed"' in wait_until(lambda: results()[count:], PATIENCE_S)[0]

    def results():
        return [each.payload for each in heard if each.topic.startswith("scada/result/")]

    def has_gone_round():
        return sum(each.topic == "scada/values/absent/flow" for each in heard) > 2

    with plant.broker.subscriber("scada/#") as heard:
        plant.broker.publish("scada/write/meter/speed", "not JSON")
        for condition in (results, is_confirmed, has_gone_round):
            wait_until(condition, PATIENCE_S)
        wait_until(lambda: any("alarms/meter/level" in each.topic for each in heard), PATIENCE_S)
    shapes = Shapes()
    for topic, payload, is_retained in heard:
        if topic == "scada/status":
            yield f"{topic} {'retains' if is_retained else 'says'} {payload}"
        elif not topic.startswith("scada/write/"):
            yield topic + " is retained" * is_retained
            shapes.add("/".join(topic.split("/")[:2]) + "/#", json.loads(payload))
    yield from shapes.lines()


def _write(folder, subject, lines):
    folder.mkdir(exist_ok=True)
    file = folder / f"{subject}.txt"
    file.unlink(missing_ok=True)
    if lines:
        file.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8", newline="\n")


def record(scratch):
    old = release_1(scratch / "old")
    _write(RELEASED, "site-frames", old.python(PROGRAMS / "pack_site_messages.py").splitlines())
    released = observe(old, scratch / "old-plant")
    present = observe(working_tree(scratch / "new"), scratch / "new-plant")
    for subject in SUBJECTS:
        _write(RELEASED, subject, released[subject])
        _write(ADDED, subject, unlisted(released[subject], present[subject]))
        for line in missing(released[subject], present[subject]):
            print("Broken promise:", line)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        record(Path(name))
