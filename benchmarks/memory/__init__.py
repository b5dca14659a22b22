"""Each stated limit at its maximum, on a server that may take 768 MiB."""
