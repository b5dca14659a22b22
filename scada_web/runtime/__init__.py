"""A running project, from its start to its stop, alone or as one of a redundant pair."""
