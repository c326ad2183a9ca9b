"""The steps for an engineer's own recordings: check, watch, fit, predict and update."""
