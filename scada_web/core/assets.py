"""Where the templates, static files and built-in configuration are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries these folders inside the package; a checkout keeps them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
STATIC = _ROOT / "static"
PROFILES = _ROOT / "config" / "profiles"
LOCALES = _ROOT / "config" / "locales"
DEMO_PROJECT = _ROOT / "config" / "demo"
STARTER_PROJECT = _ROOT / "config" / "starter"
