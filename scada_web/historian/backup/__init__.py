"""A whole project into one file and back, and its database into another."""
