"""Each protocol's side of a simulated device: requests in, replies out."""
