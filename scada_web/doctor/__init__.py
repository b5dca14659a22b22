"""The line doctor's view of running lines. Its diagnosis is in `polling`, which warns with it."""
