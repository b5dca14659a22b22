"""Hourly, shift, daily and monthly reports, on demand and on a schedule."""
