"""An OPC UA server over the snapshot.

asyncua gives the encoding, the secure channel and the standard nodes. Its `Server` is not used:
that keeps an object for every attribute of every tag, lets a session use another's subscriptions,
and hides a change of quality behind a deadband. Only the services in `connection.py` exist.
"""
