"""Notifying people of alarms by e-mail, messenger or webhook."""
