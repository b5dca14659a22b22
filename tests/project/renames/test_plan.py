"""The plan alone. A history is a number, which must stay with the tag that it began with."""

import random
from copy import deepcopy
from pathlib import Path

import pytest

from drivers import protocols
from scada_web.project.model import ArchiveSettings, Device, Project, ServerSettings, Tag
from scada_web.project.renames import rename_log
from scada_web.project.renames.plan import Past, plan_renaming, with_devices
from scada_web.project.renames.rename_log import RenameLog

MODBUS = protocols()["modbus-tcp"]
POINTS = [MODBUS.point(holding=register) for register in range(200)]


def project_of(devices):
    """By name, a device is [address, renamed_from, tags], and a tag is [register, renamed_from]."""
    built = {
        name: Device(
            name,
            "lan",
            "modbus-tcp",
            MODBUS.settings(address=address),
            {own: Tag(name, own, POINTS[at], renamed_from=key) for own, (at, key) in tags.items()},
            renamed_from=earlier,
        )
        for name, (address, earlier, tags) in devices.items()
    }
    return Project(Path(), ServerSettings(), ArchiveSettings(), {}, built)


def one_device(text):
    """`p2:1<p1` is a tag p2 that reads register 1, and is renamed from p1."""
    tags = {}
    for entry in text.split():
        name, _, rest = entry.partition(":")
        register, _, earlier = rest.partition("<")
        tags[name] = [int(register), earlier or None]
    return {"m": [1, None, tags]}


class Database:
    def __init__(self, histories=None):
        self.histories, self.saved, self.refused = histories or {}, {}, []

    def run(self, devices, **options):
        project = project_of(one_device(devices) if isinstance(devices, str) else devices)
        past = Past(RenameLog.from_states(self.saved), with_devices(self.histories))
        renaming, refusals, noted = plan_renaming(project, past, **options)
        self.saved = noted.to_states()
        self.refused += [refusal.cause for refusal in refusals]
        self.histories = {renaming(tag): number for tag, number in self.histories.items()}
        for tag in project.tags:
            self.histories.setdefault(tag, len(self.histories) + 1)
        return [self.histories[tag] for tag in project.tags]


SWAPPED = "a:2<b b:1<a"


@pytest.mark.parametrize(
    ("edits", "histories"),
    [
        (["b:1<a c:2<b"], [1, 2]),
        (["a:3 b:1<a c:2<b", "a:3 b:1<a c:2<b d:4"], [3, 1, 2, 4]),
        (["a:3 b:1<a c:2<b", "b:3<a c:1<b d:2<c"], [3, 1, 2]),
        ([SWAPPED, SWAPPED, f"{SWAPPED} c:3"], [2, 1, 3]),
        ([SWAPPED, "a:2", SWAPPED, "a:2<b b:1", SWAPPED, "", SWAPPED], [2, 1]),
        ([SWAPPED, "a:2 b:1"], [2, 1]),
        ([SWAPPED, "a:2 b:1", SWAPPED], [2, 1]),
        ([SWAPPED, "a:1<b b:1<a"], [2, 1]),
        ([SWAPPED, "a:1<b b:2<a c:3"], [1, 2, 3]),
        ([SWAPPED, "a:1 b:2"], [1, 2]),
        ([SWAPPED, "a:1 b:2", SWAPPED], [2, 1]),
        (["a:1<b b:2<a", "a:1 b:2"], [2, 1]),
        (["c:1<a b:2", "c:1<a b:2 a:3", "c:1<a b:2 d:3<a"], [1, 2, 3]),
        (["c:1<a b:2 a:3", "d:1<c b:2 a:3", "c:1<a b:2 a:3"], [1, 2, 3]),
        (["c:1<a b:2 a:3", "d:1<c c:4<a b:2 a:3"], [1, 4, 2, 3]),
        (["a:1<typo b:2<b"], [1, 2]),
    ],
)
def test_each_renaming_happens_once(edits, histories):
    database = Database()
    for text in ["a:1 b:2", *edits]:
        found = database.run(text)
    assert (found, database.refused) == (histories, [])


def test_equal_tags_are_swapped_back_by_new_keys_or_by_going_back():
    database, plain, swapped = Database(), "a:1 b:1", "a:1<b b:1<a"
    assert [database.run(each)[0] for each in (plain, swapped, swapped, plain)] == [1, 2, 2, 2]
    assert database.run(swapped) == [1, 2]
    assert database.run(plain, is_going_back=True) == [2, 1]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ("c:1<a d:1<a", "m.c, m.d are each renamed from m.a, but only one can have its history"),
        ("b:1<a", "m.b already has history, so it cannot take over that of m.a"),
        ("a:3<c b:1<a", "m.b already has history, so it cannot take over that of m.a"),
    ],
)
def test_what_cannot_be_done_whole_is_refused_once(edit, cause):
    database = Database()
    for text in "a:1 b:2", edit, edit, f"{edit} z:9":
        database.run(text)
    assert database.refused == [cause]
    assert (database.histories["m.a"], database.histories["m.b"]) == (1, 2)


def test_a_swap_that_is_saved_in_two_halves_happens_with_the_second():
    database = Database()
    assert [database.run(each)[0] for each in ("a:1 b:2", "a:2<b", SWAPPED)] == [1, 1, 2]
    assert database.run(SWAPPED) == [2, 1]


@pytest.mark.parametrize(
    ("text", "histories"),
    [("a:3 b:1<a", [1, 2]), ("b:1<a c:2<b", [1, 2]), ("b:1<a c:2<a", [2, 1])],
)
def test_in_a_database_of_release_1_only_a_key_without_history_is_new(text, histories):
    database = Database({"m.a": 1, "m.b": 2})
    assert [database.run(text), database.run(text), database.refused] == [histories, histories, []]


@pytest.mark.parametrize(("plain", "swapped"), [("a:1 b:2", SWAPPED), ("a:1 b:1", "a:1<b b:1<a")])
def test_a_swap_at_an_upgrade_is_refused_by_name_and_can_be_made_afterwards(plain, swapped):
    database = Database({"m.a": 1, "m.b": 2})
    edits = swapped, swapped, plain, swapped, swapped
    assert [database.run(each)[0] for each in edits] == [1, 1, 1, 2, 2]
    [cause] = database.refused
    assert cause.startswith("m.a, m.b cannot exchange their histories at an upgrade")


def test_the_log_is_bounded(monkeypatch):
    monkeypatch.setattr(rename_log, "MAX_VERSIONS", 3)
    database = Database()
    for number in range(20):
        assert database.run(f"t{number}:1<t{number - 1}") == [1]
    assert len(RenameLog.from_states(database.saved).steps) == 2


class Editor:
    """Renames at random, and leaves old keys in place. A tag's register is its history's number."""

    def __init__(self, seed):
        self.random, self.registers = random.Random(seed), iter(range(1, 200))
        self.devices = {
            name: [address, None, {tag: [next(self.registers), None] for tag in "xyz"}]
            for address, name in enumerate("ab", 1)
        }

    def rename(self, used):
        """`used` are the names that have history."""
        was = {id(t): (d, n) for d, each in self.devices.items() for n, t in each[2].items()}
        if self.random.random() < 0.4:
            free = [name for name in "abcde" if name not in used]
            moves = self._moves(list(self.devices), free)
            self.devices = {moves.get(name, name): each for name, each in self.devices.items()}
            for old, new in moves.items():
                self.devices[new][1] = old
            moves |= {new: old for old, new in moves.items() if new not in moves}
            used = {moves.get(name[0], name[0]) + name[1:] for name in used if name[0] in "abcde"}
        ids = [f"{d}.{name}" for d, each in self.devices.items() for name in each[2]]
        free = [f"{d}.{name}" for d in self.devices for name in "uvwxyz"]
        moves = self._moves(ids, [each for each in free if each not in used and each not in ids])
        taken = {new: self.devices[old[0]][2].pop(old[2:]) for old, new in moves.items()}
        for old, new in moves.items():
            tag = self.devices[new[0]][2][new[2:]] = taken[new]
            tag[1] = old[2:] if old[0] == new[0] else ".".join(was[id(tag)])
        for old in sorted(moves.keys() - moves.values()):
            if self.random.random() < 0.3:
                self.devices[old[0]][2][old[2:]] = [next(self.registers), None]

    def _moves(self, names, free):
        """A cycle, or a chain that ends in a free name."""
        chain = self.random.sample(names, self.random.randint(1, min(4, len(names))))
        end = self.random.choice(free) if free and self.random.random() < 0.5 else chain[0]
        return {old: new for old, new in zip(chain, [*chain[1:], end], strict=True) if old != new}

    def tidy(self):
        for device in self.devices.values():
            device[1] = None
            for tag in device[2].values():
                tag[1] = None

    def first_part(self):
        name = next(iter(self.devices))
        address, earlier, tags = self.devices[name]
        return {name: [address, earlier, dict(list(tags.items())[:1])]}


@pytest.mark.parametrize("seeds", [range(first, first + 20) for first in range(0, 60, 20)])
def test_random_edits_leave_every_history_with_its_tag(seeds):
    for seed in seeds:
        editor, database, versions, owners = Editor(seed), Database(), [], {}
        for step in range(25):
            action = editor.random.choice(["rename"] * 4 + ["tidy", "cut", "undo", "restart"])
            if action == "rename" and versions:
                editor.rename(with_devices(database.histories))
            elif action == "tidy":
                editor.tidy()
            elif action == "cut" and versions:
                database.run(editor.first_part())
            elif action == "undo" and versions:
                editor.devices = deepcopy(editor.random.choice(versions))
            by_page = action == "undo" and editor.random.random() < 0.5
            found = database.run(editor.devices, is_going_back=by_page)
            versions.append(deepcopy(editor.devices))
            registers = [at for _, _, tags in editor.devices.values() for at, _ in tags.values()]
            expected = [owners.setdefault(*each) for each in zip(registers, found, strict=True)]
            assert (found, database.refused) == (expected, []), (seed, step, *versions[-2:])
            assert len(set(owners.values())) == len(owners), (seed, step)


def test_random_edits_of_tags_that_differ_only_in_name():
    for seed in range(40):
        dice, database = random.Random(seed), Database()
        model, keys = dict(zip("abc", database.run("a:1 b:1 c:1"), strict=True)), {}
        for step in range(20):
            chain = dice.sample(sorted(model), dice.randint(1, 3))
            end = dice.choice([chain[0], *(name for name in "abcd" if name not in model)])
            new_keys = {new: old for old, new in zip(chain, [*chain[1:], end], strict=True)}
            if new_keys != keys:  # the same file again is no edit
                keys = new_keys
                model |= {new: model.pop(old) for new, old in keys.items()}
            text = " ".join(f"{name}:1<{keys.get(name, '')}" for name in model)
            assert database.run(text) == list(model.values()), (seed, step, text)
