"""A project as a whole: what does not fit together, what is unused, and what uses a tag."""
