"""A simulated SM160."""
