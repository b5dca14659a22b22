"""What Python and the libraries would read from the disk at its first use, on the event loop."""

import codecs

from scada_web.core.translations import load_languages

# Those of devices' texts, of host names, and of Jinja's compiler.
_ENCODINGS = ("cp1251", "idna", "unicode-escape")


def preload() -> None:
    load_languages()
    for encoding in _ENCODINGS:
        codecs.lookup(encoding)
