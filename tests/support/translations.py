"""Finds the texts of the interface, and what is wrong with their translations.

    python -m tests.support.translations [FILE_OR_FOLDER...]

prints those that lack Ukrainian as entries for a .po file, and other faults as comments. The
entries for config/locales/uk/pages/ come first, then those for config/locales/uk/messages/.
"""

import ast
import io
import json
import re
import sys
from pathlib import Path

import yaml
from babel.messages import Message
from babel.messages.extract import DEFAULT_KEYWORDS, extract

from drivers import protocols
from drivers.messages import placeholders
from scada_web.core.assets import PROFILES, STATIC, TEMPLATES
from scada_web.core.translations import entries, key_of

SOURCES = [
    TEMPLATES,
    STATIC / "js",
    TEMPLATES.parent / "scada_web",
    TEMPLATES.parent / "drivers",
    PROFILES,
]
_STRING = r"""("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')"""
# Babel's own reader of JavaScript loses its way in nested template literals.
_CALL = re.compile(rf"(?<![\w$])(?<![^.]\.)(t|tn|tp)\(\s*{_STRING}(?:\s*,\s*{_STRING})?")
_PLACEHOLDER = re.compile(r"\{\w+(?::[^}]*)?(?=[!}])|%\(\w+\)\w|</?\w+")


def _in_script(source):
    for function, *literals in _CALL.findall(source):
        texts = [ast.literal_eval(literal) for literal in literals if literal]
        if function != "tp":
            yield Message(tuple(texts) if function == "tn" else texts[0])
        else:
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
    """The texts of pages, by their key."""
    files = [file for path in paths for file in [path, *sorted(path.rglob("*"))]]
    wanted = (file for file in files if file.suffix in (".js", ".html", ".py"))
    return {key_of(message): message for file in wanted for message in _in_file(file)}


def _messages_in_file(path):
    for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        function = isinstance(call, ast.Call) and getattr(call.func, "id", None)
        if function in ("msg", "plural"):
            literals = call.args[: 2 if function == "plural" else 1]
            assert all(isinstance(each, ast.Constant) for each in literals), f"{path}:{call.lineno}"
            texts = tuple(each.value for each in literals)
            # No other check reaches every message, and one with too few values would raise.
            if len(call.args) > 1 and not any(isinstance(each, ast.Starred) for each in call.args):
                names = {*placeholders(texts[-1]), *(["n"] if function == "plural" else [])}
                assert len(names) == len(call.args) - len(texts), f"{path}:{call.lineno}"
            else:
                assert call.args[1:] or not re.search(r"\{\w+[!:}]", texts[0]), (
                    f"{path}:{call.lineno}"
                )
            if re.search("[A-Za-z]", re.sub(r"\{.*?\}", "", texts[0])):  # or it only joins others
                yield Message(texts if function == "plural" else texts[0])


def messages_in(paths):
    """The codes of the server's messages, by their key."""
    files = [file for path in paths for file in [path, *sorted(path.rglob("*"))]]
    wanted = (file for file in files if file.suffix == ".py")
    found = [message for file in wanted for message in _messages_in_file(file)]
    if any(PROFILES.is_relative_to(path.resolve()) for path in paths):
        found += map(Message, built_in_texts())
    return {key_of(message): message for message in found}


def built_in_texts():
    """The texts of the built-in profiles and of protocols' own tags, as their files have them."""
    written = [
        yaml.load(path.read_text(encoding="utf-8"), yaml.BaseLoader)
        for path in sorted(PROFILES.glob("*.yaml"))
    ]
    for keys in [*written, *(protocol.own_tags for protocol in protocols().values())]:
        yield from (text for text in _texts_of(keys) if text != text.upper())
        yield from (name.replace("_", " ").capitalize() for name in keys.get("parameters", ()))


def _texts_of(keys):
    for key, value in keys.items():
        if key in ("states", "bits", "reasons"):
            yield from value.values()
        elif isinstance(value, dict):
            yield from _texts_of(value)
        elif key in ("title", "description", "verified", "message", "advice"):
            yield value


def untranslated(texts, domain, language="uk"):
    known = {(message.context, message.id) for _, message in entries(language, domain)}
    return [text for text in texts.values() if (text.context, text.id) not in known]


def _placeholders(text, domain):
    # A message is never markup, so a < in it is no tag.
    return sorted(each for each in _PLACEHOLDER.findall(text) if domain == "pages" or "{" in each)


def faults(domain, language="uk"):
    """Translations with other placeholders than their text, and texts translated in two ways."""
    first = {}
    for file, message in entries(language, domain):
        source = message.id[-1] if message.pluralizable else message.id
        for form in message.string if message.pluralizable else [message.string]:
            if _placeholders(form, domain) != _placeholders(source, domain):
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
    sources = [Path(name) for name in sys.argv[1:]] or SOURCES
    for domain, texts in [("pages", texts_in(sources)), ("messages", messages_in(sources))]:
        print(f"# {domain}")
        for missing in untranslated(texts, domain):
            print(_entry(missing))
        for fault in faults(domain):
            print(f"# {fault}")
