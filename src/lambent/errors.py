"""The one error that users are meant to see."""

from pathlib import Path


class InputError(ValueError):
    """Something is wrong with a file or a setting. The message names it and says what to do."""


def refusal(path: Path | str, cause: str, line: int | None = None) -> InputError:
    return InputError(f"{path}{f', line {line}' if line else ''}: {cause}")
