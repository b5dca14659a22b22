"""Pages, the HTTP API and the stream: parse, authorise, call, present."""
