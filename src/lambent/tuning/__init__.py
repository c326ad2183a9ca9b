"""BOHB. It knows nothing of the models."""
