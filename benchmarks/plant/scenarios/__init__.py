"""Each scenario sets up a plant, measures it, and reports against its targets."""
