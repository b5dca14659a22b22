"""Finds the texts of the interface, and what is wrong with their translations.

    python -m tests.support.translations [FILE_OR_FOLDER...]

prints those that lack Ukrainian as entries for a .po file, and other faults as comments.
"""

import ast
import io
import json
import re
import sys
from pathlib import Path

from babel.messages import Message
from babel.messages.extract import DEFAULT_KEYWORDS, extract

from scada_web.core.assets import STATIC, TEMPLATES
from scada_web.core.translations import key_of, messages

SOURCES = [TEMPLATES, STATIC / "js", TEMPLATES.parent / "scada_web"]
_STRING = r"""("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')"""
# Babel's own reader of JavaScript loses its way in nested template literals.
_CALL = re.compile(rf"(?<![\w$])(?<![^.]\.)(t|tn|tp)\(\s*{_STRING}(?:\s*,\s*{_STRING})?")
_PLACEHOLDER = re.compile(r"\{\w+\}|%\(\w+\)\w|</?\w+")


def _in_script(source):
    for function, *literals in _CALL.findall(source):
        texts = [ast.literal_eval(literal) for literal in literals if literal]
        if function != "tp":
            yield Message(tuple(texts) if function == "tn" else texts[0])
        elif len(texts) == 2:  # reasons.js looks up what the server sends
            yield Message(texts[1], context=texts[0])


def _in_file(path):
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".js":
        yield from _in_script(source)
    elif path.suffix == ".html" or (path.suffix == ".py" and re.search(r"gettext|N_\(", source)):
        method = "python" if path.suffix == ".py" else "jinja2.ext:babel_extract"
        options = {"trimmed": "true", "silent": "false", "newstyle_gettext": "true"}
        file = io.BytesIO(source.encode())
        for _, text, _, context in extract(method, file, DEFAULT_KEYWORDS, options=options):
            yield Message(text, context=context)


def texts_in(paths):
    """Messages by their key."""
    files = [file for path in paths for file in [path, *sorted(path.rglob("*"))]]
    wanted = (file for file in files if file.suffix in (".js", ".html", ".py"))
    return {key_of(message): message for file in wanted for message in _in_file(file)}


def untranslated(texts, language="uk"):
    known = {(message.context, message.id) for _, message in messages(language)}
    return [text for text in texts.values() if (text.context, text.id) not in known]


def faults(language="uk"):
    """Translations with other placeholders than their text, and texts translated in two ways."""
    first = {}
    for file, message in messages(language):
        source = message.id[-1] if message.pluralizable else message.id
        for form in message.string if message.pluralizable else [message.string]:
            if sorted(_PLACEHOLDER.findall(form)) != sorted(_PLACEHOLDER.findall(source)):
                yield f"{file}: {form!r} has other placeholders than {source!r}"
        other_file, other = first.setdefault(key_of(message), (file, message))
        if other.string != message.string:
            yield (
                f"{message.id!r} is {other.string!r} in {other_file} but {message.string!r} in "
                f"{file}: keep one, or give one a context"
            )


def _entry(message):
    fields = {"msgctxt": message.context} if message.context else {}
    if message.pluralizable:
        fields |= {"msgid": message.id[0], "msgid_plural": message.id[1]}
        fields |= {f"msgstr[{form}]": "" for form in range(3)}
    else:
        fields |= {"msgid": message.id, "msgstr": ""}
    return "".join(
        f"{key} {json.dumps(text, ensure_ascii=False)}\n" for key, text in fields.items()
    )


if __name__ == "__main__":
    for missing in untranslated(texts_in([Path(name) for name in sys.argv[1:]] or SOURCES)):
        print(_entry(missing))
    for fault in faults():
        print(f"# {fault}")
