"""Notes of where history has changed behind the present, for whoever keeps a copy of it."""

from collections.abc import Callable
from itertools import pairwise

from pydantic import TypeAdapter

from scada_web.core.database.states import StateStore
from scada_web.core.times import Clock

EVERY_DEVICE = "*"  # a site sends it to its centre as it is

_STATE_KIND = "late"
_MAX_NOTES = 50

_Notes = list[tuple[int, int]]  # a number and the earliest time that changed, both rising


class BackfillLog:
    """Remembers, by device, how far back samples were stored late."""

    def __init__(self, states: StateStore, clock: Clock) -> None:
        self._states, self._clock = states, clock
        self._notes = TypeAdapter(dict[str, _Notes]).validate_python(states.load(_STATE_KIND))
        self.number = max((notes[-1][0] for notes in self._notes.values()), default=0)

    def note(self, device: str, from_ms: int) -> None:
        """Call it once the samples are stored."""
        # By the clock, so that a number which was sent but never saved is not used again.
        self.number = max(self.number + 1, self._clock())
        notes = [each for each in self._notes.get(device, ()) if each[1] < from_ms]
        notes.append((self.number, from_ms))
        if len(notes) > _MAX_NOTES:
            self._merge_two(notes)
        self._notes[device] = notes
        self._states.put(_STATE_KIND, device, notes)

    def rename(self, new_name: Callable[[str], str]) -> None:
        self._notes = {new_name(device): notes for device, notes in self._notes.items()}
        self._states.rename(_STATE_KIND, new_name)

    def since(self, number: int) -> dict[str, int]:
        """By device: a time before which nothing has changed since the note with this number."""
        if number > self.number:  # it is of another database
            number = 0
        return {
            device: next(from_ms for each, from_ms in notes if each > number)
            for device, notes in self._notes.items()
            if notes[-1][0] > number
        }

    def _merge_two(self, notes: _Notes) -> None:
        """Their reader then goes back too far, but by little beside how long it has been away."""
        costs = [(new[1] - old[1]) / (self.number - new[0] + 1) for old, new in pairwise(notes)]
        at = costs.index(min(costs))
        notes[at : at + 2] = [(notes[at + 1][0], notes[at][1])]
