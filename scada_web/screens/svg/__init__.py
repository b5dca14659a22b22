"""Reading an SVG file, and rebuilding it so that it is safe in a page."""
