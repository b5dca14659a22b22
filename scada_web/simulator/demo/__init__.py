"""The demo's plants. Each map of registers has its profile in config/demo/profiles/."""
