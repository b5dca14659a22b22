"""What the admin's routes need in order to present a project: its forms and its changes."""
