"""LeCroy's text, which may hold several captures one after another."""

import re

from lambent.data.formats import plain
from lambent.data.formats.base import File, Format, Signals, require_one_segment


def read(file: File) -> Signals:
    if segments := re.search(r"\nSegments\W+(\d{1,9})", file.opening.content):
        require_one_segment(file, int(segments[1]))
    return plain.read(file)


FORMAT = Format("LeCroy text file", lambda file: file.mentions("LECROY"), read)
