"""A module for each of the engineer's commands, and `api`, which offers them to Python."""
