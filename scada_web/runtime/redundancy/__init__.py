"""Two servers on one PostgreSQL database, of which one is active."""
