"""The commands that steer a running simulation, as typed."""

import re

from drivers.readings import Value
from drivers.simulation.faults import Faults
from scada_web.project.model import Tag
from scada_web.simulator.simulation import Simulation

HELP = """\
  set TAG=VALUE                            hold a tag at a value
  release TAG                              let it move again
  fault [WHERE:]NAME[=PARAMETER][@N%]      switch a fault on; WHERE is a line or a device
  clear [[WHERE:]NAME]                     switch one off, or all
  faults                                   show those that are on"""

_FAULT = re.compile(r"(?:([^:]+):)?([^:=@]+)(?:=([^@]+))?(?:@ *(\d+(?:\.\d+)?) *%)?")
_BITS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


def execute(simulation: Simulation, command: str) -> str:
    """Gives the answer to show. Raises ValueError for a mistake."""
    verb, _, rest = command.strip().partition(" ")
    match verb.lower(), rest.strip():
        case "set", setting:
            tag_id, equals, written = (part.strip() for part in setting.partition("="))
            if not equals:
                raise ValueError("write TAG=VALUE, as in pump.speed=1200")
            simulation.hold(tag_id, _value(simulation.tag(tag_id), written))
        case "release", tag_id:
            simulation.release(tag_id)
        case "clear", "":
            for _, faults in _all_faults(simulation):
                faults.off()
        case "fault" | "clear" as switch, written:
            _switch(simulation, written, on=switch == "fault")
        case "faults", "":
            found = _all_faults(simulation)
            on = [f"{where}:{name}" for where, faults in found for name in faults.names()]
            return "\n".join(on) or "No fault is on."
        case _:
            return HELP
    return "Done."


def _switch(simulation: Simulation, written: str, *, on: bool) -> None:
    match = _FAULT.fullmatch(written)
    if not match:
        raise ValueError(f"{written!r} is not a fault: write it as in pump:late=2s@10%")
    where, name, parameter, percent = (part and part.strip() for part in match.groups())
    if where:
        switches = [simulation.faults(where, name)]
    elif on:
        switches = [bus.faults for bus in simulation.buses.values()]
    else:
        switches = [faults for _, faults in _all_faults(simulation)]
    for faults in switches:
        if on:
            faults.on(name, parameter, float(percent or 100) / 100)
        else:
            faults.off(name)


def _all_faults(simulation: Simulation) -> list[tuple[str, Faults]]:
    lines = [(name, bus.faults) for name, bus in simulation.buses.items()]
    return lines + [(name, each.device.faults) for name, each in simulation.signals.items()]


def _value(tag: Tag, written: str) -> Value:
    if tag.point.kind == "text":
        return written
    if tag.point.kind == "bool":
        if written.lower() not in _BITS:
            raise ValueError(f"{tag.id}: write on or off, not {written!r}")
        return _BITS[written.lower()]
    for number, state in tag.states.items():
        if state.casefold() == written.casefold():
            return number
    if re.fullmatch(r"[+-]?\d{1,20}|0[xX][0-9A-Fa-f]{1,16}", written):
        return int(written, 16 if "x" in written.lower() else 10)
    try:
        return float(written.replace(",", "."))
    except ValueError:
        raise ValueError(f"{tag.id}: {written!r} is not a number") from None
