"""How much of the server its clients may take. docs/security.md states each of these."""

MAX_CONNECTIONS = 6_000
MAX_CONNECTIONS_PER_ADDRESS = 500
MAX_REFUSALS = 100  # connections past those, kept only to be told why

MAX_HEAD_BYTES = 64 * 1024
MAX_HEADERS = 100
MAX_PIPELINED = 16
MAX_FRAMES = 5_000  # in a message, and in FRAME_WINDOW_S
FRAME_WINDOW_S = 10.0

MAX_INCOMING_BYTES = 64 * 1024 * 1024  # over all connections
MAX_OUTGOING_BYTES = 256 * 1024 * 1024

TIMEOUT_S = 20.0
MIN_BYTES_PER_S = 8 * 1024
MAX_UNREAD_S = 300.0
# Closing with input unread resets a connection, and the client may lose the refusal.
LINGER_S = 2.0

MAX_WAITING_BODIES = 16
MAX_QUERIES = 4
MAX_QUERIES_PER_ADDRESS = 2
MAX_WAITING_QUERIES = 100  # of one address
QUERY_WAIT_S = 30.0
LONG_REPLY_BYTES = 8 * 1024 * 1024
MAX_LONG_REPLIES = 4
