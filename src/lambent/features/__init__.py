"""The feature sets and their table. Nothing here opens a file."""
