"""The files of an SM160, written by hand."""

from drivers.sm160.simulation.device import STORE

TOTAL = r"r$0\total\import\a\e\AI"
POWER = r"dt$30\import\a\p\AI"
VOLTAGE = r"l$1\phase\v\AI"
ONE, TWO = "24-310879", "101-77"
LIST = STORE + "serial.xml"


def listing(*meters):
    """The first has the prefix dev$1."""
    rows = (meter.split("-") for meter in meters)
    lines = (f'<r D="dev${n}" K="{k}" S="{s}" />\r\n' for n, (k, s) in enumerate(rows, 1))
    return "".join(lines).encode()


def line(moment, number, param, value, more=""):
    """`moment` is a datetime, or YYYYMMDDhhmmss. `number` is that of the prefix, or a prefix."""
    stamp = moment if isinstance(moment, str) else f"{moment:%Y%m%d%H%M%S}"
    prefix = number if isinstance(number, str) else f"dev${number}"
    return f'<r S="{stamp}000000" N="{prefix}\\{param}" V="{value}" {more}/>\r\n'.encode("cp1251")


def path_of(day, stem="arh_"):
    return f"{STORE}{stem}{day:%Y%m%d}.xml"


def write(files, moment, *record, stem="arh_"):
    """Add a record to the file of its day."""
    path = path_of(moment, stem)
    files[path] = files.get(path, b"") + line(moment, *record)


def project_text(endpoint, tags=""):
    return f"""\
lines:
  gprs: {{tcp: "{endpoint}", timeout: 2s}}
devices:
  hub:
    line: gprs
    protocol: sm160
    password: pass-of-the-hub  # a comment
    period: 100ms
{tags}"""
