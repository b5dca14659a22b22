"""The server's side of the screen editor: checking drafts and saving files."""
