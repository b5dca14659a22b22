"""The commands. Each module here has a typer `app`, which `main` picks up."""
