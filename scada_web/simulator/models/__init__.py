"""Simulated models of real devices and training machines."""
