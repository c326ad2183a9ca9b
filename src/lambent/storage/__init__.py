"""What the engineer's commands store: the saved model with its migrations, and the cache."""
