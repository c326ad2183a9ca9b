"""A module a format of signal file. `registry` chooses among them by a file's content."""
