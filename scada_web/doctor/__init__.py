"""Says what is wrong with a line, from what was lately seen on it. No I/O and no clock."""
