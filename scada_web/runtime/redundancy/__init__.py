"""Failover: two servers on one PostgreSQL database, of which at most one is active.

Each server runs an `Election` in a thread. It asks for an advisory lock, and whoever holds the
lock writes a heartbeat twice a second through that same connection (leader_lock.py).

The lock alone is not enough. PostgreSQL frees it when a connection is lost, and its holder may
be frozen or cut off, and not know. So the right to act is a `Lease`, which each confirmed
heartbeat renews. Counted from the last such heartbeat, each on its own clock (lease.py):

    3.5 s  the active server stands down: it refuses writes and switches held outputs off
    5.0 s  its lease is over
    5.5 s  the other server, if it has the lock, starts a `Term` of its own

Only a clean stop cuts the wait short, by marking its last heartbeat.

A frozen server wakes in the middle of whatever it was doing, so the lease is checked at the
last moment before each effect. This is the fencing. A line holds back requests and replies
(term.py), no value goes to a viewer or over a link, and a commit cuts the database connections
instead (db_fencing.py). The database is fenced from the other side too: a new term first ends
every connection of the old one, and a new connection is refused unless the heartbeat names its
term.

The main thread (failover.py) serves a standby's answers until the election gives it a term. It
then builds a new `Plant` from the database, serves it until the term ends, and stands by again.
The port stays open throughout, and no plant outlives its term.
"""
