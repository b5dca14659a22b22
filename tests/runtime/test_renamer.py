"""Renamings in a real plant: all that has a name moves together, and once."""

import asyncio
import random
import shutil
from contextlib import asynccontextmanager

import pytest

from scada_web.alarms import health, journal
from scada_web.alarms.machine import State
from scada_web.core.events import EventKind
from scada_web.engineering.checks.review import review
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.historian.ingest.batcher import Batcher
from scada_web.project.editing.edits import Entry
from scada_web.project.problems import ProjectError
from scada_web.project.revisions.history import read_contents
from scada_web.project.store import ProjectStore
from scada_web.runtime.plant import Plant
from scada_web.screens.load import ScreenLibrary
from tests.support.archive import on_sqlite, stored
from tests.support.server import wait_until, write_project

PROJECT = """\
archive: {{url: "{url}"}}
lines: {{lan: {{tcp: "127.0.0.1:1", enabled: false}}}}
devices: {{{devices}}}
computed: {{{computed}}}
"""
MEMORY = "type: int, writable: true, alarms: {high: {above: 0}}"


class Site:
    def __init__(self, folder, url):
        self.folder, self.url, self.plant = folder, url, None

    def write(self, tags, keys=MEMORY, devices=""):
        """`b<a` is a tag b that is renamed from a."""
        entries = (each.partition("<") for each in tags.split())
        computed = ", ".join(
            f"{name}: {{{keys}{old and f', renamed_from: {old}'}}}" for name, _, old in entries
        )
        write_project(self.folder, PROJECT.format(url=self.url, devices=devices, computed=computed))

    async def edit(self, *arguments, **options):
        self.write(*arguments, **options)
        await asyncio.to_thread(self.plant.store.reload)
        await self.plant.refresh()
        assert self.plant.problems == ()

    @asynccontextmanager
    async def running(self):
        self.plant = Plant(ProjectStore(self.folder, sleep=lambda _: None))
        await self.plant.start()
        try:
            yield self.plant
        finally:
            await self.plant.stop()

    async def enter(self, **values):
        for name, value in values.items():
            await asyncio.wrap_future(self.plant.computed.set(f"computed.{name}", value))

    def values(self):
        return {name: self.plant.snapshot[f"computed.{name}"].value for name in self.names}

    @property
    def names(self):
        return list(self.plant.project.computed)

    def histories(self):
        """Call it after a stop."""
        samples = {name: stored(self.plant.engine, f"computed.{name}") for name in self.names}
        return {name: {value for _, value in samples[name]} - {"stale"} for name in samples}

    def events(self, **wanted):
        found = find_events(self.plant.engine, EventFilter(**wanted), 1000, oldest_first=True)
        return [event.message for event in found]


@pytest.fixture
def site(tmp_path, url):
    site = Site(tmp_path, url)
    yield site
    site.plant.engine.dispose()


@pytest.mark.parametrize(("edit", "new"), [("b<a c<b", "bc"), ("a<b b<a", "ba")])
def test_values_history_and_alarms_move_together(site, edit, new):
    first, second = (f"computed.{name}" for name in new)

    async def run():
        site.write("a b")
        async with site.running() as plant:
            await site.enter(a=100, b=5000)
            plant.alarms.shelve("computed.a.high", "operator1", "known", 3600)
            await plant.alarm_recorder.flush()
            before_ms = plant.clock()
            await site.edit(edit)
            assert site.values() == {new[0]: 100, new[1]: 5000}
        async with site.running() as plant:
            await site.edit(f"{edit} other")
            await site.edit(edit)
            assert site.values() == {new[0]: 100, new[1]: 5000}
            return before_ms, plant.alarms.abnormal()

    before_ms, alarms = asyncio.run(run())
    plant = site.plant
    assert site.histories() == {new[0]: {100}, new[1]: {5000}}
    for found in alarms, journal.states_at(plant.engine, before_ms):
        assert {each.tag: (each.id, each.state, each.value) for each in found if each.tag} == {
            first: (f"{first}.high", State.SHELVED, 100),
            second: (f"{second}.high", State.UNACKNOWLEDGED, 5000),
        }
    assert all(each.tag in each.message for each in alarms if each.tag)
    assert [text.split()[0] for text in site.events(source=first)] == [
        *("Raised:", "Shelved", "Renamed", "Renamed")
    ]
    figures = health.measure(plant.engine, before_ms - 600_000, plant.clock(), [], plant.clock())
    assert {each["id"]: each["count"] for each in figures["worst"]} == {
        f"{first}.high": 1,
        f"{second}.high": 1,
    }


@on_sqlite
def test_a_chain_of_totals_edited_while_the_server_is_stopped(site):
    async def run():
        site.write("p1 p2", "expr: 'run_hours(false)'")
        async with site.running() as plant:
            plant.computed.preset("computed.p1", 100)
            plant.computed.preset("computed.p2", 5000)
        site.write("p1 p2<p1 p3<p2", "expr: 'run_hours(false)'")
        for _ in range(2):
            async with site.running():
                assert site.values() == {"p1": 0, "p2": 100, "p3": 5000}

    asyncio.run(run())


@on_sqlite
def test_a_kill_at_any_moment_of_a_swap_swaps_once(site, tmp_path_factory, monkeypatch):
    copies, pack = [], Batcher.pack

    def pack_and_copy(batcher):
        """The files are then as a kill would leave them, since the database is not written."""
        if has_packed := pack(batcher):
            copies.append(tmp_path_factory.mktemp("killed") / "data")
            shutil.copytree(site.folder / "data", copies[-1])
        return has_packed

    async def run():
        site.write("a b")
        async with site.running() as plant:
            await site.enter(a=1, b=2)
            plant.alarms.take_out("computed.a.high", "engineer1", "repair")
        async with site.running() as plant:
            await asyncio.wrap_future(plant.states.put("test", "settled", 1))
            with monkeypatch.context() as patch:
                patch.setattr(type(plant.archive._batcher.db_writer), "deliver", lambda _: False)
                patch.setattr(Batcher, "pack", pack_and_copy)
                await site.edit("a<b b<a")
                await asyncio.to_thread(wait_until, lambda: len(copies) >= 3)
        for copy in copies[:3]:
            shutil.rmtree(site.folder / "data")
            shutil.copytree(copy, site.folder / "data")
            async with site.running() as plant:
                assert site.values() == {"a": 2, "b": 1}
                assert plant.alarms["computed.b.high"].state is State.OUT_OF_SERVICE
            assert site.histories() == {"a": {2}, "b": {1}}

    asyncio.run(run())


@on_sqlite
def test_a_refusal_names_the_tag_in_the_form_the_check_and_the_log(site):
    async def run():
        site.write("a b")
        async with site.running() as plant:
            await site.enter(a=1, b=2)
            await site.edit("a")
            entry = Entry(plant.store.document.section("computed")["a"])
            with pytest.raises(ProjectError, match=r"computed\.b already has history"):
                plant.store.put_computed("a", entry.values, entry.revision, "b")
            await site.edit("b<a")
            assert site.values() == {"b": 2}

    asyncio.run(run())
    (event,) = site.events(kinds=[EventKind.ERROR])
    assert "nothing was moved: computed.b already has history" in event
    store = ProjectStore(site.folder)
    (problem,) = review(store.project, store.document, ScreenLibrary()).errors
    assert (problem.line, "computed.b already has history" in problem.cause) == (4, True)


@on_sqlite
def test_random_renamings_restarts_and_undoing(site):
    dice, model, keys = random.Random(15), {"a": 1, "b": 2, "c": 3}, {}

    def renamed():
        nonlocal keys
        chain = dice.sample(sorted(model), dice.randint(2, 3))
        end = dice.choice([chain[0], *(name for name in "abcd" if name not in model)])
        if (new_keys := dict(zip([*chain[1:], end], chain, strict=True))) != keys:
            keys = new_keys
            model.update({new: model.pop(old) for new, old in keys.items()})
        return " ".join(f"{name}<{keys.get(name, '')}" for name in model)

    async def run():
        site.write("a b c")
        async with site.running():
            await site.enter(**model)
        for _ in range(5):
            site.write(renamed())
            async with site.running() as plant:
                assert site.values() == model
                await site.edit(renamed())
                assert site.values() == model
                version = read_contents(site.folder)
                first, second, third = model
                await site.edit(f"e<{first} {second}<{third} {third}<{second}")
                plant.store.replace_all(version)
                await plant.refresh()
                assert site.values() == model
                raised = {each.tag: each.value for each in plant.alarms.abnormal() if each.tag}
                assert raised == {f"computed.{name}": value for name, value in model.items()}
            assert site.histories() == {name: {value} for name, value in model.items()}

    asyncio.run(run())
