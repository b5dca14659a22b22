"""Alarms after ISA-18.2: their conditions, their states and their history."""
