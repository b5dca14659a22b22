"""The HTTP server beneath the app: its port, its certificate and its limits."""
