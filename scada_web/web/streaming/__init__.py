"""Sending changes to many viewers over websockets."""
