"""How this machine's server is reached: its certificate, its proxy and its names."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Front:
    base_path: str = ""
