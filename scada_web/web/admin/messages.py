"""A change of the project, in words for the event log.

Viewers read that log, so it names the keys that changed and never their values.
"""

from drivers import joined, msg
from scada_web.project.yaml.document import Keys, keys_of

_MAX_NAMED = 8


def describe_change(label: str, before: Keys, after: Keys, new_name: str | None = None) -> str:
    """As in `Changed device pump: address; added tag torque`. Empty if nothing changed."""
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    parts = [msg("renamed it to {name}", new_name)] if new_name else []
    if _is_enabled(before) != _is_enabled(after):
        parts.append(msg("enabled it") if _is_enabled(after) else msg("disabled it"))
        keys.remove("enabled")
    if settings := [key for key in keys if key not in ("tags", "renamed_from")]:
        parts.append(_listed(settings))
    parts += _describe_tags(keys_of(before.get("tags")), keys_of(after.get("tags")))
    return msg("Changed {entry}: {changes}", label, joined(parts, "; ")) if parts else ""


def _describe_tags(before: Keys, after: Keys) -> list[str]:
    def tags(names: list[str]) -> str:
        return msg("{noun} {name}", msg("tag") if len(names) == 1 else msg("tags"), _listed(names))

    parts = []
    if added := [name for name in after if name not in before]:
        parts.append(msg("added {tags}", tags(added)))
    if removed := [name for name in before if name not in after]:
        parts.append(msg("removed {tags}", tags(removed)))
    if edited := [name for name in after if name in before and before[name] != after[name]]:
        parts.append(msg("edited {tags}", tags(edited)))
    return parts


def _is_enabled(keys: Keys) -> bool:
    return str(keys.get("enabled")).lower() not in ("false", "no", "off", "0")


def _listed(names: list[str]) -> str:
    shown, more = ", ".join(names[:_MAX_NAMED]), len(names) - _MAX_NAMED
    return msg("{names} and {count} more", shown, more) if more > 0 else shown
