"""Resolves and reads DATA: manifests, tables, NASA's archive and signal files."""
