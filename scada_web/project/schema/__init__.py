"""The keys of project files, and checking what is written against them."""
