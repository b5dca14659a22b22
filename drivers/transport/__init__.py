"""Ways to move the bytes of a line: TCP connections and serial ports."""
