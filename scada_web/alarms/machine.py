"""The ISA-18.2 state machine. Pure: no clock, no memory."""

from enum import StrEnum


class State(StrEnum):
    NORMAL = "normal"
    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"  # to normal, but not acknowledged
    SHELVED = "shelved"
    SUPPRESSED = "suppressed"
    OUT_OF_SERVICE = "out-of-service"


class Action(StrEnum):
    RAISE = "raise"
    CLEAR = "clear"
    ACKNOWLEDGE = "acknowledge"
    SHELVE = "shelve"
    UNSHELVE = "unshelve"
    SUPPRESS = "suppress"
    UNSUPPRESS = "unsuppress"
    TAKE_OUT = "take-out"
    PUT_BACK = "put-back"
    CHANGE = "change"  # of its definition or its id
    REMOVE = "remove"  # from the project


LISTED = frozenset({State.UNACKNOWLEDGED, State.ACKNOWLEDGED, State.RETURNED})
AWAITING = frozenset({State.UNACKNOWLEDGED, State.RETURNED})
HIDDEN = frozenset({State.SHELVED, State.SUPPRESSED, State.OUT_OF_SERVICE})

_NORM, _UNACK, _ACK, _RTN, _SHELF, _SUPPR, _OUT = State
_ANEW = "anew"  # wherever its condition and its suppression now put it
# fmt: off
_TABLE: dict[Action, tuple[State | str | None, ...]] = {
    # From:              _NORM   _UNACK  _ACK    _RTN    _SHELF  _SUPPR  _OUT
    Action.RAISE:       (_UNACK, None,   None,   _UNACK, _SHELF, _SUPPR, _OUT),
    Action.CLEAR:       (None,   _RTN,   _NORM,  None,   _SHELF, _SUPPR, _OUT),
    Action.ACKNOWLEDGE: (None,   _ACK,   None,   _NORM,  None,   None,   None),
    Action.SHELVE:      (_SHELF, _SHELF, _SHELF, _SHELF, _SHELF, _SHELF, None),
    Action.UNSHELVE:    (None,   None,   None,   None,   _ANEW,  None,   None),
    Action.SUPPRESS:    (_SUPPR, _SUPPR, _SUPPR, _SUPPR, None,   None,   None),
    Action.UNSUPPRESS:  (None,   None,   None,   None,   None,   _ANEW,  None),
    Action.TAKE_OUT:    (_OUT,   _OUT,   _OUT,   _OUT,   _OUT,   _OUT,   None),
    Action.PUT_BACK:    (None,   None,   None,   None,   None,   None,   _ANEW),
    Action.CHANGE:      (_NORM,  _UNACK, _ACK,   _RTN,   _SHELF, _SUPPR, _OUT),
    Action.REMOVE:      (_NORM,  _NORM,  _NORM,  _NORM,  _NORM,  _NORM,  _NORM),
}
# fmt: on
_COLUMNS = {state: column for column, state in enumerate(State)}


def next_state(
    state: State, action: Action, *, active: bool, suppressed: bool, needs_ack: bool
) -> State | None:
    """None if the action does not apply. `active` and `suppressed` are as after the action."""
    target = _TABLE[action][_COLUMNS[state]]
    if target is None:
        return None
    if not isinstance(target, State):
        target = _SUPPR if suppressed else _UNACK if active else _NORM
    if not needs_ack and target in AWAITING:
        return _ACK if active else _NORM
    return target
