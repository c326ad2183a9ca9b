"""Reads signal files, with a module for each format. `registry` chooses by a file's content."""
