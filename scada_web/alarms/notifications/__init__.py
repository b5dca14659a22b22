"""Telling people about alarms by e-mail, messenger or webhook."""
