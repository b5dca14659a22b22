"""The keys of every symbol that a screen can show."""
