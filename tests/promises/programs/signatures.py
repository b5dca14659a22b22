"""Prints each import and each call that the manual offers, a line for every way to make it."""

import inspect
import pkgutil
from enum import Enum

import drivers
from scada_web import simulator

# With all their public members. Release 1's manual sends the authors of protocols to these.
FOR_PROTOCOLS = {
    "drivers.capture": "Decoder",
    "drivers.conversation": "Conversation Framing Reply Request",
    "drivers.errors": "BadRange Busy Cause ConnectionLost DriverError LineDown NoReply "
    "OutcomeUnknown Refused",
}
# Without their members: what the signatures above mention, and what drives the simulator.
OTHERS = {
    "drivers.ledger": "Ledger Signature",
    "drivers.line": "Line Timing",
    "drivers.protocol": "Block Driver Permit Protocol ReadPlan",
    "drivers.readings": "Flaw Kind Quality Result Value",
    "drivers.settings": "DeviceSettings LineSettings Point",
    "scada_web.simulator": " ".join(simulator.__all__)
    + " ModbusDevice.set OvenDevice.refuse OvenDevice.set Simulator.serve_pty Simulator.serve_tcp"
    + " Sm160Device.damage_frame Sm160Device.drop_sessions",
    "scada_web.simulator.simulation": "Simulation",
}


def calls(name, thing):
    """Making an argument optional, or adding an optional one, only adds lines."""
    if isinstance(thing, type) and issubclass(thing, Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in thing)
        return
    if not inspect.isroutine(thing) and not inspect.isclass(thing):
        return
    try:
        parameters = [*inspect.signature(thing).parameters.values()]
    except ValueError:  # an exception that adds nothing to the built-in one
        return
    form = name + "({})" + " awaited" * inspect.iscoroutinefunction(thing)
    in_order = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    # An author writes a framing's methods and we call them by position, so the names are theirs.
    names = ["_" if ".Framing." in name else each.name for each in in_order]
    needed = sum(each.default is each.empty for each in in_order)
    for count in range(needed, len(in_order) + 1):
        yield form.format(", ".join(names[:count]))
    for each in parameters:
        if each.kind is each.VAR_POSITIONAL:
            yield form.format("..., *more")
        elif each.kind is each.KEYWORD_ONLY:
            yield form.format(f"..., {each.name}=")
            if each.default is not each.empty:
                yield form.format(f"..., {each.name}=") + " is optional"


def describe(module, name, *, with_members):
    try:
        thing = pkgutil.resolve_name(f"{module}:{name}")
    except (ImportError, AttributeError):
        return  # the test reports it among the missing lines
    path = f"{module}.{name}"
    yield path
    if with_members or module.startswith("scada_web"):
        yield from calls(path, thing)
    if with_members and inspect.isclass(thing):
        if issubclass(thing, Exception):
            yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-2])
        ours = [base for base in thing.__mro__ if base.__module__.startswith("drivers")]
        for member in {member for base in ours for member in vars(base)}:
            if not member.startswith(("_", "model_")):
                yield f"{path}.{member}"
                yield from calls(f"{path}.{member}", getattr(thing, member))


def lines():
    for module, names in ({"drivers": " ".join(drivers.__all__)} | FOR_PROTOCOLS).items():
        for name in names.split():
            yield from describe(module, name, with_members=True)
    for module, names in OTHERS.items():
        for name in names.split():
            yield from describe(module, name, with_members=False)
    for name, protocol in drivers.protocols().items():
        yield f"protocols()[{name!r}]"
        yield from calls(f"protocols()[{name!r}].settings", protocol.settings)
        yield from calls(f"protocols()[{name!r}].point", protocol.point)


print(*lines(), sep="\n")
