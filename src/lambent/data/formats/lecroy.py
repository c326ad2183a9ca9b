"""LeCroy's text, which may hold several captures one after another."""

import re

from lambent.data.formats import plain
from lambent.data.formats.base import File, Format, Signals
from lambent.errors import refusal


def require_one_segment(file: File, segments: int) -> None:
    if segments > 1:
        raise refusal(file.path, f"holds {segments} segments; save each as a file of its own")


def read(file: File) -> Signals:
    if segments := re.search(r"\nSegments\W+(\d{1,9})", file.opening.content):
        require_one_segment(file, int(segments[1]))
    return plain.read(file)


FORMAT = Format("LeCroy text file", lambda file: file.mentions("LECROY"), read)
