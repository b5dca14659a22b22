"""History and events: storing them, and making trends, exports and reports of them."""
