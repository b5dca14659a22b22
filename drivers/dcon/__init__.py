"""DCON, the text protocol of analogue input modules. Read-only."""
