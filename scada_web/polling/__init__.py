"""Schedules, the snapshot, and the queue of each line."""
