"""Rules and values in the operator's words."""

from drivers.readings import Value
from scada_web.alarms.model import Alarm
from scada_web.project.model import AlarmKind, AlarmRule, Tag

_TROUBLE = {
    AlarmKind.ABOVE: "is too high",
    AlarmKind.BELOW: "is too low",
    AlarmKind.RATE: "changes too fast",
    AlarmKind.QUALITY: "has no good value",
}


def show(tag: Tag, value: Value | None) -> str:
    if value is None:
        return "unknown"
    if isinstance(value, int) and value in tag.states:
        return tag.states[value]
    if isinstance(value, bool):
        return "on" if value else "off"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return f"{text} {tag.unit}".rstrip()


def define(rule: AlarmRule, tag: Tag) -> Alarm:
    trouble = f" {_TROUBLE[rule.kind]}" if rule.kind in _TROUBLE else f": {rule.name}"
    return Alarm(
        rule.id,
        rule.kind.value,
        rule.priority,
        rule.message.render(lambda _: "…") or f"{tag.description or tag.id}{trouble}",
        advice=rule.advice,
        area=rule.area,
        device=tag.device,
        tag=tag.id,
        unit=tag.unit,
        needs_ack=rule.needs_ack,
        rule=_describe(rule),
    )


def explain(rule: AlarmRule, tag: Tag, measured: Value, limit: Value) -> str:
    """Why it was raised."""
    match rule.kind:
        case AlarmKind.BIT:
            return f"{tag.bits.get(int(limit), f'bit {limit}')} is set"
        case AlarmKind.EQUAL:
            return f"it is {show(tag, measured)}"
        case AlarmKind.RATE:
            return f"moved {show(tag, measured)} in {rule.per_s:g} s, over {show(tag, limit)}"
    return f"{show(tag, measured)} is {rule.kind} {show(tag, limit)}"


def _describe(rule: AlarmRule) -> str:
    parts = (
        f"{rule.kind} {rule.limit.text if rule.limit else ' or '.join(sorted(rule.qualities))}",
        rule.kind is AlarmKind.RATE and f"in {rule.per_s:g} s",
        rule.deadband and f"deadband {rule.deadband:g}",
        rule.on_delay_s and f"on delay {rule.on_delay_s:g} s",
        rule.off_delay_s and f"off delay {rule.off_delay_s:g} s",
        rule.suppress_when and f"suppressed when {rule.suppress_when.text}",
    )
    return ", ".join(part for part in parts if isinstance(part, str))
