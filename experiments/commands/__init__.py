"""All that knows of a terminal."""
