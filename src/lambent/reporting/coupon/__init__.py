"""The sentences, figures and pages of the engineer's commands."""
