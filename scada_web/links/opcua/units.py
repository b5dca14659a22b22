"""Engineering units, with their UNECE codes where the spelling leaves no doubt."""

from asyncua import ua

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_NO_CODE = -1
_CODES = {
    "%": "P1",
    "°C": "CEL",
    "°F": "FAH",
    "K": "KEL",
    "V": "VLT",
    "kV": "KVT",
    "A": "AMP",
    "mA": "4K",
    "Hz": "HTZ",
    "W": "WTT",
    "kW": "KWT",
    "kWh": "KWH",
    "kVA": "KVA",
    "Pa": "PAL",
    "kPa": "KPA",
    "MPa": "MPA",
    "bar": "BAR",
    "mm": "MMT",
    "m": "MTR",
    "m³": "MTQ",
    "m³/h": "MQH",
    "kg": "KGM",
    "s": "SEC",
    "min": "MIN",
    "h": "HUR",
}


def unit_information(unit: str) -> ua.EUInformation:
    code = _CODES.get(unit)
    unit_id = int.from_bytes(code.encode()) if code else _NO_CODE
    return ua.EUInformation(_UNECE, unit_id, ua.LocalizedText(unit), ua.LocalizedText(unit))
