"""What a database remembers of renamings, so that each happens once and can be undone."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from pydantic import BaseModel

from scada_web.project.renames.renaming import Renaming

RENAME_LOG_KIND = "renames"  # of state
MAX_VERSIONS = 500
_PART_LENGTH = 8000  # of the text in one state, which MariaDB limits to 64 kB


class SeenKey(NamedTuple):
    """A `renamed_from` that has been dealt with. It is `removed` once its entry is without it."""

    written: str
    outcome: Literal["done", "refused", "removed"]


class RenameLog(BaseModel, frozen=True):
    """Its `keys` and `definitions` are by a device's name or a tag's id, and follow a renaming."""

    keys: dict[str, SeenKey] = {}
    definitions: dict[str, str] = {}  # as last seen, of the names that a renaming has concerned
    steps: list[Renaming] = []  # all that have been made, the oldest first
    versions: dict[str, int] = {}  # by a layout's digest: the number of steps when it last ran

    @classmethod
    def from_states(cls, saved: Mapping[str, object]) -> "RenameLog":
        text = "".join(str(saved[number]) for number in sorted(saved, key=int))
        return cls.model_validate_json(text or "{}")

    def to_states(self) -> dict[str, str]:
        text = self.model_dump_json()
        starts = enumerate(range(0, len(text), _PART_LENGTH))
        return {str(number): text[start : start + _PART_LENGTH] for number, start in starts}

    def way_back(self, version: str) -> Renaming | None:
        """What puts everything under the names that it had in this version, if that has run."""
        if version not in self.versions:
            return None
        since = Renaming()
        for step in self.steps[self.versions[version] :]:
            since = since.then(step)
        return since.inverse()

    def moved(self, step: Renaming) -> "RenameLog":
        keys = {step(name): key for name, key in self.keys.items()}
        definitions = dict.fromkeys(map(step, step.names), "")
        definitions |= {step(name): each for name, each in self.definitions.items()}
        return self.model_copy(update={"keys": keys, "definitions": definitions})

    def with_version(self, version: str, step: Renaming) -> "RenameLog":
        """After this step has led to that version. The steps that no version needs are dropped."""
        steps = [*self.steps, step] if step else self.steps
        earlier = [each for each in self.versions.items() if each[0] != version]
        kept = dict([*earlier, (version, len(steps))][-MAX_VERSIONS:])
        first = min(kept.values())
        versions = {digest: count - first for digest, count in kept.items()}
        return self.model_copy(update={"steps": steps[first:], "versions": versions})

    def without_refusals(self) -> "RenameLog":
        """As if the keys that were refused had just been written."""
        keys = {name: key for name, key in self.keys.items() if key.outcome != "refused"}
        return self.model_copy(update={"keys": keys})
