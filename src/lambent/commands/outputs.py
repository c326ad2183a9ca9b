"""Checks the outputs of a command that reads one small table."""

from pathlib import Path

from lambent.errors import refusal
from lambent.files import require_writable

_FIGURE_KINDS = (".png", ".pdf", ".svg")


def require_outputs(given: object, figure: str | Path | None, *others: str | Path | None) -> None:
    """Refuse a figure of an unknown kind, and an output that is read-only or is another file."""
    if figure and Path(figure).suffix.lower() not in _FIGURE_KINDS:
        raise refusal(figure, f"must end in one of {', '.join(_FIGURE_KINDS)}")
    taken = [Path(given).resolve()] if isinstance(given, str | Path) else []
    for output in filter(None, (*others, figure)):
        if Path(output).resolve() in taken or Path(output).is_dir():
            raise refusal(output, "is a folder, an input or another output; choose another name")
        taken.append(Path(output).resolve())
        require_writable(output)
