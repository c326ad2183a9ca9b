"""Defines the one error that users are meant to see."""

from pathlib import Path


class InputError(ValueError):
    """Something is wrong with a file or a setting. The message names it and says what to do.

    Where one file is at fault, `path` is that file and `detail` is the message without it.
    """

    path: Path | str | None = None
    detail: str = ""


def refusal(path: Path | str, cause: str, line: int | None = None) -> InputError:
    """Return the error that refuses a file for this cause, naming the line if one is given."""
    error = InputError(f"{path}{f', line {line}' if line else ''}: {cause}")
    error.path, error.detail = path, f"line {line}: {cause}" if line else cause
    return error


class NothingYetError(InputError):
    """The data lists no recording, as before a test's first checkpoint."""
