"""Checks written keys against a settings model, and says what is wrong in plain words."""

import os
import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from scada_web.project.problems import (
    SECRET_START,
    KeyPath,
    Problem,
    ProjectError,
    closest,
    masked,
    quote,
    suggest,
)
from scada_web.project.schema.fields import describe_keys, keys_model, secret_keys
from scada_web.project.schema.fields import fields_of as fields_of
from scada_web.project.yaml.document import Document, Keys, Written, keys_of
from scada_web.project.yaml.source_map import outline

Model = TypeVar("Model")
FieldValues = dict[str, Any]  # by the name of the field

MAX_NAME_LENGTH = 64

_REFERENCE = re.compile(r"\$\{(\w+)\}")
_USUAL_NAME = re.compile(r"\w[\w-]*")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(?:com|lpt)[0-9¹²³]", re.IGNORECASE)
# Pages show these, so they never take anything from the environment.
_SHOWN_KEYS = frozenset(
    {"title", "description", "unit", "states", "bits", "line", "protocol", "profile", "select"}
    | {"expr", "initial", "above", "below", "equal", "rate", "suppress_when"}
    | {"area", "areas", "message", "advice"}
)
_EXPECTED_BY_ERROR = {
    "int_": "a whole number",
    "float_": "a number",
    "finite_number": "a finite number",
    "bool_": "true or false",
    "string_too_short": "filled in",
    "string_too_long": "at most {max_length} characters long",
    "string_": "text",
    "dict_": "a group of `key: value` pairs",
    "model_": "a group of `key: value` pairs",
    "dataclass_": "a group of `key: value` pairs",
    "enum": "{expected}",
    "tuple_": "a list, as in [a, b]",
    "list_": "a list, as in [a, b]",
    "literal_error": "{expected}",
    "greater_than_equal": "at least {ge}",
    "greater_than": "more than {gt}",
    "less_than_equal": "at most {le}",
    "less_than": "less than {lt}",
}


class Findings:
    """The problems of one document. Their lines are looked up only if there are any."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.causes: list[tuple[KeyPath, str]] = []

    def __len__(self) -> int:
        return len(self.causes)

    def add(self, path: KeyPath, cause: str) -> None:
        self.causes.append((path, cause))

    def problems(self) -> list[Problem]:
        problems = list(self.document.problems)
        if self.causes:
            root = outline(self.document, (path for path, _ in self.causes))
            problems += [
                Problem(self.document.file, root.nearest(path).line, _place(path) + cause, path)
                for path, cause in dict.fromkeys(self.causes)
            ]
        return sorted(problems, key=lambda problem: problem.line)

    def raise_any(self) -> None:
        if problems := self.problems():
            raise ProjectError(problems)


def _place(path: KeyPath) -> str:
    match path:
        case ("devices", device, "tags", tag, "alarms", alarm, *_) | (
            "computed" as device,
            tag,
            "alarms",
            alarm,
            *_,
        ):
            return f"alarm {quote(f'{device}.{tag}.{alarm}')}: "
        case ("tags", tag, "alarms", alarm, *_):
            return f"alarm {quote(f'{tag}.{alarm}')}: "
        case ("devices", device, "tags", tag, *_) | ("computed" as device, tag, *_):
            return f"tag {quote(f'{device}.{tag}')}: "
        case ("lines" | "devices" | "tags" | "parameters" | "notifications" as section, name, *_):
            return f"{section.removesuffix('s')} {quote(name)}: "
    return ""


def name_mistake(name: str) -> str | None:
    """Names become parts of ids, URLs and comma-separated lists."""
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        return f"a name must be 1 to {MAX_NAME_LENGTH} characters long"
    if _USUAL_NAME.fullmatch(name):
        return None
    if name.startswith("-"):
        return "a name cannot start with `-`"
    for character in name:
        if character not in "_-" and unicodedata.category(character)[0] not in "LMN":
            shown = "a space" if character == " " else quote(character)
            return f"a name cannot contain {shown}: use letters of any script, digits, _ and -"
    return None


def file_name_mistake(name: str) -> str | None:
    """The check for a name that comes from a request, and is to be a new file's before `.yaml`."""
    if _WINDOWS_DEVICE.fullmatch(name):
        return f"Windows allows no file named {quote(name)}: choose another name"
    return name_mistake(name)


def group(written: Written, path: KeyPath, findings: Findings) -> Keys | None:
    """The keys under `path`, of which there may be none; None if something else stands there."""
    if written is None or isinstance(written, dict):
        return keys_of(written)
    found = "" if SECRET_START.search(f"{path[-1]}:") else _not(written)  # wrongly indented
    findings.add(path, f"{quote(path[-1])} must be a group of `key: value` pairs{found}")
    return None


def named_groups(
    written: Written, path: KeyPath, findings: Findings
) -> Iterator[tuple[str, Keys, KeyPath]]:
    """The lines, devices or tags under `path`: each one's name, keys and own path."""
    for name, entry in (group(written, path, findings) or {}).items():
        entry_path = (*path, name)
        if mistake := name_mistake(name):
            findings.add(entry_path, mistake)
        if (keys := group(entry, entry_path, findings)) is not None:
            yield name, keys, entry_path


def validate(
    declared: type[Model],
    keys: Keys,
    path: KeyPath,
    findings: Findings,
    others: Collection[str] = (),
    **derived: object,
) -> Model | None:
    """Read `keys` into a class, leaving out the `others`, which are someone else's to check."""
    model = _validated(declared, keys, path, findings, others)
    if model is None or isinstance(model, declared):
        return model
    try:
        return declared(**vars(model), **derived)
    except ValueError as error:
        findings.add(path, str(error))
        return None


def read_values(
    declared: type, keys: Keys, path: KeyPath, findings: Findings, others: Collection[str] = ()
) -> FieldValues | None:
    """Like `validate`, for a class that can only be made later: the values of its fields."""
    model = _validated(declared, keys, path, findings, others)
    return None if model is None else vars(model)


def _validated(
    declared: type, keys: Keys, path: KeyPath, findings: Findings, others: Collection[str]
) -> BaseModel | None:
    before = len(findings)
    model, fields = keys_model(declared), fields_of(declared)
    values: dict[str, object] = {}
    secrets: dict[str, str] = {}
    unusable = set()
    for key, written in keys.items():
        if key not in fields:
            if key not in others:
                findings.add((*path, key), _explain_unknown(model, keys, key, [*fields, *others]))
        elif written is None:
            if not _may_be_empty(fields[key]):
                findings.add((*path, key), f"`{key}` has no value: give one, or remove the key")
                unusable.add(key)
        else:
            try:
                values[key] = written if key in _SHOWN_KEYS else _expand(written, secrets)
            except KeyError as error:
                findings.add((*path, key), f"the environment variable {error.args[0]} is not set")
                unusable.add(key)
    try:
        result = _construct(model, values)
    except ValidationError as error:
        for detail in error.errors():
            where = tuple(str(part) for part in detail["loc"] if part != "[key]")
            # Keys cannot be judged together while one of them is left out.
            if where[0] not in unusable if where else not unusable:
                findings.add((*path, *where), _explain(model, keys, detail, where, secrets))
        return None
    return result if len(findings) == before else None


def unknown_key(key: str, written: Written, known: Collection[str]) -> str:
    if written is None and ":" in key:
        name = key.partition(":")[0]
        return f"{quote(key if name in known else f'{name}:')} needs a space after the colon"
    hint = suggest(key, known)
    if written is None and not closest(key, known):
        hint = "; between braces, write decimals with a point and put text with a comma in quotes"
    return f"unknown key {quote(key)}{hint}"


def _explain_unknown(model: type[BaseModel], keys: Keys, key: str, known: Collection[str]) -> str:
    """Between braces, the rest of a secret after a comma becomes a key, and must not be quoted."""
    secret = next((each for each in secret_keys(model) if each in keys), None)
    if secret and keys[key] is None and key.partition(":")[0] not in known:
        return f"an unknown key has no value; if `{secret}` has a comma in it, put it in quotes"
    return unknown_key(key, keys[key], known)


def _may_be_empty(field: FieldInfo) -> bool:
    return field.default_factory is not None or field.default in ("", ())


def _expand(written: Written, secrets: dict[str, str]) -> Written:
    if isinstance(written, str):
        if "${" not in written:
            return written
        secrets.update({match[0]: os.environ[match[1]] for match in _REFERENCE.finditer(written)})
        return _REFERENCE.sub(lambda match: secrets[match[0]], written)
    if isinstance(written, dict):
        return {key: _expand(value, secrets) for key, value in written.items()}
    return written and [_expand(value, secrets) for value in written]


def _construct(model: type[BaseModel], values: dict[str, object]) -> BaseModel:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # Text is read as a number or as true wherever one is due, except in a choice like 8 or 11.
        typed = {
            str(detail["loc"][0]): int(text) if text.isdigit() else text == "true"
            for detail in error.errors()
            if detail["type"] == "literal_error" and len(detail["loc"]) == 1
            if re.fullmatch(r"[0-9]{1,9}|true|false", text := str(detail["input"]).lower())
        }
        if not typed:
            raise
        return model.model_validate(values | typed)


def _explain(
    model: type[BaseModel],
    keys: Keys,
    detail: ErrorDetails,
    where: KeyPath,
    secrets: dict[str, str],
) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    message = _without_secrets(str(context.get("error", detail["msg"])), keys)
    if not where:
        for reference, secret in secrets.items():
            message = (
                re.sub(re.escape(secret), reference, message, flags=re.I) if secret else message
            )
        return message
    key = quote(".".join(where))
    if kind == "missing":
        return f"{key} is missing"
    if kind in ("extra_forbidden", "unexpected_keyword_argument"):
        return unknown_key(where[-1], detail["input"], _keys_within(model, where[:-1]))
    wordings = (words for start, words in _EXPECTED_BY_ERROR.items() if kind.startswith(start))
    expected = next(wordings, "").format(**context).replace("'", "`")
    if secrets and (used := _REFERENCE.search(str(keys.get(where[0])))):
        return f"{key} must be {expected or 'something else'}: check the value of {used[0]}"
    if not expected:
        return f"{key}: {message}"[:300]
    is_secret = where[0] in secret_keys(model)
    return _explain_value(key, kind, expected, None if is_secret else detail["input"])


def _without_secrets(message: str, keys: Keys) -> str:
    """A model's own checks may quote a value, and a mistyped line puts a secret into any key."""
    for written in keys.values():
        if isinstance(written, str) and (shown := masked(written)) != written:
            message = message.replace(repr(written), repr(shown)).replace(written, shown)
    return message


def _explain_value(key: str, kind: str, expected: str, written: object) -> str:
    if kind in ("literal_error", "enum") and (
        close := closest(str(written), expected.split("`")[1::2])
    ):
        return f"{key} cannot be {quote(str(written))}; did you mean {quote(close)}?"
    has_comma = kind == "float_parsing" and re.fullmatch(r"-?\d+,\d+", str(written))
    hint = "; write decimals with a point" if has_comma else ""
    return f"{key} must be {expected}{_not(written)}{hint}"


def _not(written: object) -> str:
    if isinstance(written, dict | list):
        return ", not a list" if isinstance(written, list) else ", not a group of keys"
    return f", not {quote(str(written))}" if written not in (None, "") else ""


def _keys_within(model: type[BaseModel], path: KeyPath) -> list[str]:
    schema = describe_keys(model)
    for key in path:  # a key of a group, or the name or number of one of several groups
        entry = schema.get("additionalProperties") or schema.get("items") or schema
        schema = schema.get("properties", {}).get(key, entry)
    return list(schema.get("properties", ()))
