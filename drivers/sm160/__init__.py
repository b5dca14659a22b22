"""The SM160 energy data concentrator: Modbus with a sign-in and file transfers."""
