"""Reading history: raw samples, gaps, trends and statistics."""
