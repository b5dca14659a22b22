"""The whole server under load, measured from outside, beside FUXA. Linux only."""
