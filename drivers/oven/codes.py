"""OVEN's network errors and sensor exceptions, in words."""

_NETWORK_ERRORS = {
    0x00: "no error",
    0x02: "more than three decimals",
    0x03: "the parameter is read-only",
    0x04: "a whole number is needed",
    0x05: "wrong number of decimals",
    0x06: "value out of range",
    0x07: "not allowed to change this attribute",
    0x08: "the parameter has no attributes",
    0x21: "framing error on the line",
    0x22: "error in a character's eighth bit",
    0x23: "error in a character's ninth bit",
    0x24: "misplaced end of frame",
    0x25: "receive buffer overflow",
    0x26: "illegal character",
    0x27: "bad checksum",
    0x28: "unknown parameter",
    0x29: "the firmware does not handle this parameter",
    0x30: "invalid BCD digit",
    0x31: "wrong data length; check `type` and `index`",
    0x32: "the parameter cannot be used this way",
    0x33: "the parameter is locked",
    0x34: "index too large",
    0x35: "index past its configured limit",
    0x36: "index or memory limit exceeded",
    **dict.fromkeys(range(0x38, 0x40), "the parameter's group is locked"),
    0x41: "busy with another task",
    0x42: "the task is not started",
    0x43: "the task is already running",
    0x44: "unknown function",
    0x45: "the task's status cannot be asked",
    0x46: "the task cannot be started",
    0x47: "not used with the device's present settings, or in conflict with them",
    0x48: "the device cannot read its memory",
    0x49: "curve points are not in rising order",
    0x4A: "clear the curve before changing its points",
    0x4B: "the action before writing failed",
    0x50: "gateway buffer overflow",
    0x51: "no answer from behind the gateway",
    0x52: "the network behind the gateway is unavailable",
    0x53: "the gateway cannot pass the answer on",
}
DAMAGED_REQUEST = range(0x21, 0x28)
GATEWAY_FAILURES = range(0x50, 0x54)
BUSY = 0x41

_EXCEPTIONS = {
    0x0: "the value is known to be wrong",
    0x1: "an illegal value was written to the output",
    0x6: "no measurement yet",
    0x7: "input switched off",
    0x8: "cold junction too hot",
    0x9: "cold junction too cold",
    0xA: "above range",
    0xB: "below range",
    0xC: "sensor short circuit",
    0xD: "sensor break",
    0xE: "ADC not responding",
    0xF: "bad calibration coefficient",
}


def network_error(code: int) -> str:
    return f"{_NETWORK_ERRORS.get(code, 'unlisted error')} (OVEN error 0x{code:02X})"


def exception(code: int) -> str:
    return _EXCEPTIONS.get(code, f"the device reports a fault (OVEN exception 0x{code:X})")
