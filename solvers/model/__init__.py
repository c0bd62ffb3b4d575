"""A user's problem, read once for `minimize` and for campaigns."""
