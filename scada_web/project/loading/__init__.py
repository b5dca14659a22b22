"""Turning a project's files into a Project, with its profiles applied."""
