"""From recordings to feature tables and the damage map. Nothing here opens a file."""
