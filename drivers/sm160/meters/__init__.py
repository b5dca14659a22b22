"""Electricity meters behind an SM160: its archive files become samples, events and readings."""
