"""The server's side of drivers that push. drivers/push.py says what it guarantees."""
