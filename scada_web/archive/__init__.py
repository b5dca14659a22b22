"""History and events: written by one thread, read from anywhere."""
