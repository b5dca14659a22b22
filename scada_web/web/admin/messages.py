"""A change of the project, in words for the event log.

Viewers read that log, so it names the keys that changed and never their values.
"""

from scada_web.project.yaml.document import Keys, keys_of

_MAX_NAMED = 8


def describe_change(label: str, before: Keys, after: Keys, new_name: str | None = None) -> str:
    """As in `Changed device pump: address; added tag torque`. Empty if nothing changed."""
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    parts = [f"renamed it to {new_name}"] if new_name else []
    if _is_enabled(before) != _is_enabled(after):
        parts.append("enabled it" if _is_enabled(after) else "disabled it")
        keys.remove("enabled")
    if settings := [key for key in keys if key not in ("tags", "renamed_from")]:
        parts.append(_listed(settings))
    parts += _describe_tags(keys_of(before.get("tags")), keys_of(after.get("tags")))
    return f"Changed {label}: {'; '.join(parts)}" if parts else ""


def _describe_tags(before: Keys, after: Keys) -> list[str]:
    names_by_verb = {
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
        "edited": [name for name in after if name in before and before[name] != after[name]],
    }
    return [
        f"{verb} {'tag' if len(names) == 1 else 'tags'} {_listed(names)}"
        for verb, names in names_by_verb.items()
        if names
    ]


def _is_enabled(keys: Keys) -> bool:
    return str(keys.get("enabled")).lower() not in ("false", "no", "off", "0")


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(names[:_MAX_NAMED]) + more
