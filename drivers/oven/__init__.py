"""The OVEN (ОВЕН) serial protocol."""
