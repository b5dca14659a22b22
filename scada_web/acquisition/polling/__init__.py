"""Asking devices for their values: one task and one command queue for each line."""
