"""An OPC UA client. Only `connection` and what it imports load asyncua, which is slow to load."""
