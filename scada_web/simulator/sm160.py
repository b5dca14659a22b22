"""Release 1's manual has tests put an SM160's files under `STORE`, which they import from here."""

from drivers.sm160.simulation.device import STORE, Sm160Device

__all__ = ["STORE", "Sm160Device"]
