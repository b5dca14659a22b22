"""Getting values into the snapshot: from devices, and by computing them."""
