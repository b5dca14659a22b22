"""What clients may ask of the server. docs/opcua-server.md states these."""

MAX_CONNECTIONS = 100
MAX_SESSIONS = 50
SIGN_IN_TIMEOUT_S = 30.0
MAX_REQUESTS_AT_ONCE = 8  # of one connection; more have to wait
MAX_PUBLISH_REQUESTS = 40

MAX_CHUNK_BYTES = 65_535
MAX_MESSAGE_BYTES = 4_000_000
MAX_BYTES_BEFORE_SIGN_IN = 32_000  # before a session is activated

MAX_NODES_PER_REQUEST = 10_000
MAX_NODES_PER_BROWSE = 1_000
MAX_NODES_PER_WRITE = 100
MAX_NODES_PER_HISTORY_READ = 100
MAX_CONTINUATION_POINTS = 1_000  # of one session, of each kind
MAX_RESULTS_PER_REPLY = 5_000  # references, notifications or history values; the rest follow

TEXT_BYTES_PER_RESULT = 200  # on average; a reply of history holds fewer values that are longer
MAX_SUBSCRIPTIONS_PER_SESSION = 20
MAX_MONITORED_ITEMS = 20_000  # of all sessions together; many more, if they change, delay polls
MAX_QUEUE_SIZE = 20
MIN_INTERVAL_S = 0.1
MAX_INTERVAL_S = 60.0
