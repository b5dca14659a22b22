"""Many sites: the end that answers a centre (`link`), and the end that follows sites (`centre`)."""
