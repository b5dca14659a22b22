"""Load profiles and consumption, from the archived records of electricity meters."""
