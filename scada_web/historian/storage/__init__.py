"""How samples lie in the database: the head, the sealed chunks, and their retention."""
