"""Turns JSON, and the schemas of requests, into one line for each field and its type."""

_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", type(None): "null"}


class Shapes:
    """The fields that were seen. Null counts as a type only where nothing else was seen."""

    def __init__(self):
        self._types = {}

    def add(self, label, value, path="$"):
        self._types.setdefault(f"{label} {path}", set()).add(_TYPES.get(type(value), "number"))
        if isinstance(value, list):
            for item in value:
                self.add(label, item, f"{path}[]")
        elif isinstance(value, dict):
            for key, item in value.items():
                self.add(label, item, f"{path}.{'<id>' if '.' in key else key}")

    def lines(self):
        for field, types in self._types.items():
            yield from (f"{field}: {name}" for name in types - {"null"} or types)


def missing(promised, seen):
    """The promised lines that are not there. A field that was null may have a value."""
    fields = set(map(_field, seen))
    return sorted(
        line for line in promised - seen if not (line.endswith(": null") and _field(line) in fields)
    )


def unlisted(promised, seen):
    """The new lines, but for what fills a null or an empty list, as it may on a slow machine."""
    filled = {_field(line).removesuffix("[]") for line in promised if _field(line).endswith("[]")}
    vacant = {_field(line) for line in promised if line.endswith((": null", ": array"))} - filled
    starts = tuple(field + mark for field in vacant for mark in (":", ".", "["))
    return sorted(line for line in seen - promised if not line.startswith(starts))


def _field(line):
    return line.rpartition(": ")[0]


def accepted(schema, components, path="$", parents=()):
    """What a schema takes. Making a field optional, or taking one more type, only adds lines."""
    if name := schema.get("$ref", "").rpartition("/")[2]:
        if name not in parents:
            yield from accepted(components[name], components, path, (*parents, name))
        return
    for choice in schema.get("anyOf", []) + schema.get("oneOf", []):
        yield from accepted(choice, components, path, parents)
    if "enum" in schema:
        yield from (f"{path}: {choice!r}" for choice in schema["enum"])
    elif not schema.keys() & {"anyOf", "oneOf"}:
        yield f"{path}: {schema.get('type', 'anything')}"
    for key, field in schema.get("properties", {}).items():
        yield from accepted(field, components, f"{path}.{key}", parents)
        if key not in schema.get("required", ()):
            yield f"{path}.{key}: optional"
    for suffix, keyword in (("[]", "items"), (".*", "additionalProperties")):
        if isinstance(schema.get(keyword), dict):
            yield from accepted(schema[keyword], components, path + suffix, parents)
