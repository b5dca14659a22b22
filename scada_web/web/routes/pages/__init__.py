"""The operating pages, screens and signing in."""
