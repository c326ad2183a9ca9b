"""From recordings to feature tables."""
