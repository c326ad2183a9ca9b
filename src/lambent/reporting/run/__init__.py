"""A run's conclusions, report, figures and printed tables."""
