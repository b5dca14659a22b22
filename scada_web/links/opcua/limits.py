"""What clients may ask of the server. docs/opcua-server.md states these."""

CONNECTIONS = 100
SESSIONS = 50
SIGN_IN_WITHIN_S = 30.0
REQUESTS_AT_ONCE = 8  # of one connection; more wait their turn
PUBLISH_REQUESTS = 40

CHUNK_BYTES = 65_535
MESSAGE_BYTES = 4_000_000
STRANGER_MESSAGE_BYTES = 32_000  # before a session is activated

NODES_PER_REQUEST = 10_000
NODES_PER_BROWSE = 1_000
NODES_PER_WRITE = 100
NODES_PER_HISTORY_READ = 100
CONTINUATION_POINTS = 1_000  # of one session, of each kind
RESULTS_PER_REPLY = 5_000  # references, notifications or history values; the rest follow

SUBSCRIPTIONS_PER_SESSION = 20
MONITORED_ITEMS = 20_000  # of all sessions together; many more, if they change, delay polls
QUEUE_SIZE = 20
MIN_INTERVAL_S = 0.1
MAX_INTERVAL_S = 60.0
