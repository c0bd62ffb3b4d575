"""Jobs out to worker processes, and their outcomes back."""
