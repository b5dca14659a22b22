"""Where the templates, static files, font and built-in configuration are."""

from importlib.metadata import distribution
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries these folders inside the package; a checkout keeps them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
_FONT_FILE = "fontpkg_manrope/files/Manrope[wght].ttf"

TEMPLATES = _ROOT / "templates"
STATIC = _ROOT / "static"
FONT = Path(str(distribution("fontpkg-manrope").locate_file(_FONT_FILE)))
PROFILES = _ROOT / "config" / "profiles"
LOCALES = _ROOT / "config" / "locales"
DEMO_PROJECT = _ROOT / "config" / "demo"
STARTER_PROJECT = _ROOT / "config" / "starter"
