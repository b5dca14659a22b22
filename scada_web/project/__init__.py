"""Project files: loading them into a frozen model, and editing them."""
