"""Named sets of setpoints: kept as files, captured from the plant and applied to it."""
