"""The earlier versions of a project's files, and going back to one."""
