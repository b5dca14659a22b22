"""Looking for the values in a device."""
