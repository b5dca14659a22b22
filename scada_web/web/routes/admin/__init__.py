"""The admin's pages and their API."""
