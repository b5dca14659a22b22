"""Tools for setting a plant up. None of them writes to a device."""
