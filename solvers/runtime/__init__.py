"""The state of a run, and the restarts of its solver."""
