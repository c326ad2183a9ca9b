"""Judges the models: the protocols that split the rows, the scores, and a run's tables."""
