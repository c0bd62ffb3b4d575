"""The moves that challenge the best descent, and the rule that shares the budget among them."""
