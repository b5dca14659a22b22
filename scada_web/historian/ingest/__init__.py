"""The way of a sample into the database: deadband, batching, the spool and backfill."""
