"""Reading YAML with its line numbers, and changing it without losing comments."""
