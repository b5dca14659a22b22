"""Looking for the devices on a line."""
