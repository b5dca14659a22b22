"""Register lists, as vendors and other programs write them, turned into tags."""
