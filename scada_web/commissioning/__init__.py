"""Finding devices on a line, and values in a device. Nothing here writes to one."""
