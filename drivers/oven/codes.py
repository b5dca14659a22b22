"""OVEN's network errors and sensor exceptions, in words."""

from functools import cache

from drivers import msg

_NETWORK_ERRORS = {
    0x00: msg("no error"),
    0x02: msg("more than three decimals"),
    0x03: msg("the parameter is read-only"),
    0x04: msg("a whole number is needed"),
    0x05: msg("wrong number of decimals"),
    0x06: msg("value out of range"),
    0x07: msg("not allowed to change this attribute"),
    0x08: msg("the parameter has no attributes"),
    0x21: msg("framing error on the line"),
    0x22: msg("error in a character's eighth bit"),
    0x23: msg("error in a character's ninth bit"),
    0x24: msg("misplaced end of frame"),
    0x25: msg("receive buffer overflow"),
    0x26: msg("illegal character"),
    0x27: msg("bad checksum"),
    0x28: msg("unknown parameter"),
    0x29: msg("the firmware does not handle this parameter"),
    0x30: msg("invalid BCD digit"),
    0x31: msg("wrong data length; check `type` and `index`"),
    0x32: msg("the parameter cannot be used this way"),
    0x33: msg("the parameter is locked"),
    0x34: msg("index too large"),
    0x35: msg("index past its configured limit"),
    0x36: msg("index or memory limit exceeded"),
    **dict.fromkeys(range(0x38, 0x40), msg("the parameter's group is locked")),
    0x41: msg("busy with another task"),
    0x42: msg("the task is not started"),
    0x43: msg("the task is already running"),
    0x44: msg("unknown function"),
    0x45: msg("the task's status cannot be asked"),
    0x46: msg("the task cannot be started"),
    0x47: msg("not used with the device's present settings, or in conflict with them"),
    0x48: msg("the device cannot read its memory"),
    0x49: msg("curve points are not in rising order"),
    0x4A: msg("clear the curve before changing its points"),
    0x4B: msg("the action before writing failed"),
    0x50: msg("gateway buffer overflow"),
    0x51: msg("no answer from behind the gateway"),
    0x52: msg("the network behind the gateway is unavailable"),
    0x53: msg("the gateway cannot pass the answer on"),
}
DAMAGED_REQUEST = range(0x21, 0x28)
GATEWAY_FAILURES = range(0x50, 0x54)
BUSY = 0x41

_EXCEPTIONS = {
    0x0: msg("the value is known to be wrong"),
    0x1: msg("an illegal value was written to the output"),
    0x6: msg("no measurement yet"),
    0x7: msg("input switched off"),
    0x8: msg("cold junction too hot"),
    0x9: msg("cold junction too cold"),
    0xA: msg("above range"),
    0xB: msg("below range"),
    0xC: msg("sensor short circuit"),
    0xD: msg("sensor break"),
    0xE: msg("ADC not responding"),
    0xF: msg("bad calibration coefficient"),
}


@cache
def network_error(code: int) -> str:
    name = _NETWORK_ERRORS.get(code, msg("unlisted error"))
    return msg("{name} (OVEN error 0x{code:02X})", name, code)


def exception(code: int) -> str:
    known = _EXCEPTIONS.get(code)
    return known or msg("the device reports a fault (OVEN exception 0x{code:X})", code)
