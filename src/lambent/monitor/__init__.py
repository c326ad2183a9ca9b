"""A saved model for an engineer's own recordings: check, fit, predict and update."""
