"""What may be written to a tag. No I/O; each check raises WriteRefused."""

import math

from drivers import protocols
from drivers.readings import Value
from scada_web.access.roles import Caller
from scada_web.control.areas import area_of
from scada_web.control.results import RefusalCause, WriteRefused, show
from scada_web.project.model import Project, Tag, WriteLimits

_MAX_TEXT = 250
_WIDEST_INTEGERS = range(-(1 << 63), 1 << 64)


def writable(project: Project, tag_id: str) -> tuple[Tag, WriteLimits]:
    tag = project.tags.get(tag_id)
    if tag is None:
        raise WriteRefused(RefusalCause.NO_SUCH_TAG, f"no such tag: {tag_id}")
    if not project.server.allow_writes:
        raise WriteRefused(
            RefusalCause.WRITES_OFF, "writes are switched off; see `server.allow_writes`"
        )
    if tag.writable is None:
        raise WriteRefused(RefusalCause.NOT_WRITABLE, f"{tag_id} is not marked `writable`")
    return tag, tag.writable


def check_caller(project: Project, tag_id: str, caller: Caller) -> None:
    tag, _ = writable(project, tag_id)
    if reason := caller.refusal(tag_id, area_of(project, tag)):
        raise WriteRefused(RefusalCause.FORBIDDEN, reason)


def checked_value(project: Project, tag: Tag, limits: WriteLimits, given: object) -> Value:
    """The same value, in the tag's own type."""
    value = _typed(tag, given)
    if not isinstance(value, str):
        _check_limits(tag, limits, value)
    device = project.devices.get(tag.device)
    if device and (check_write := protocols()[device.protocol].check_write):
        try:
            check_write(tag.point, value)
        except ValueError as error:
            raise _invalid(str(error)) from None
    return value


def _typed(tag: Tag, given: object) -> Value:
    kind = tag.point.kind
    if kind == "bool":
        if not isinstance(given, int) or given not in (0, 1):
            raise _invalid(f"{tag.id} takes true or false")
        return bool(given)
    if kind == "text":
        if not (isinstance(given, str) and given.isprintable() and len(given) <= _MAX_TEXT):
            raise _invalid(f"{tag.id} takes one line of text, up to {_MAX_TEXT} characters")
        return given
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise _invalid(f"{tag.id} takes a number, not text, true, false or nothing")
    if isinstance(given, float) and not math.isfinite(given):
        raise _invalid(f"{given} is not a finite number")
    if kind == "int" and given != int(given):
        raise _invalid(f"{tag.id} takes whole numbers, and {given} is not one")
    if (kind == "int" or isinstance(given, int)) and int(given) not in _WIDEST_INTEGERS:
        raise _invalid("the number exceeds 64 bits")
    return int(given) if kind == "int" else given


def _check_limits(tag: Tag, limits: WriteLimits, value: float) -> None:
    if limits.min is not None and value < limits.min:
        raise _invalid(f"{show(tag, value)} is below the minimum, {show(tag, limits.min)}")
    if limits.max is not None and value > limits.max:
        raise _invalid(f"{show(tag, value)} is above the maximum, {show(tag, limits.max)}")
    if tag.states and tag.point.kind != "bool" and value not in tag.states:
        states = ", ".join(show(tag, state) for state in tag.states)
        raise _invalid(f"{value} is not one of the tag's states: {states}")


def check_step(tag: Tag, limits: WriteLimits, present: Value | None, value: Value) -> None:
    """`present` is None unless it is good."""
    if limits.max_step is None or isinstance(value, str):
        return
    if present is None or isinstance(present, str):
        reason = "the present value is not known, so the size of the step cannot be checked"
        raise WriteRefused(RefusalCause.NOT_SENT, reason)
    noise = max(tag.point.relative_error, 1e-12) * abs(present)
    if abs(value - present) > limits.max_step + noise:
        raise _invalid(
            f"one write may move it by {show(tag, limits.max_step)} at most, "
            f"and it is at {show(tag, present)}"
        )


def _invalid(reason: str) -> WriteRefused:
    return WriteRefused(RefusalCause.INVALID, reason)
