"""The line doctor: measuring a line, diagnosing its faults, and advising what to try."""
