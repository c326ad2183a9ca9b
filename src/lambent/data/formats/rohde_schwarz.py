"""Reads Rohde & Schwarz's `.Wfm.csv`: bare samples, with times only if those were asked for."""

from functools import partial

from lambent.data.formats import plain
from lambent.data.formats.base import Format

# Nothing in such a file tells it from any other table, so its name must.
FORMAT = Format(
    "R&S CSV file",
    lambda file: file.path.name.lower().endswith(".wfm.csv"),
    partial(plain.read, prefix="CH"),
)
