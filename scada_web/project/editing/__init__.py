"""The changes that the admin pages make to scada.yaml, and what they may not do."""
