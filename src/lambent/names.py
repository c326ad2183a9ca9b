"""Sorts and matches names as people do."""

import re
import unicodedata
from collections.abc import Callable, Collection
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

_SPELLINGS: tuple[Callable[[str], str], ...] = (
    lambda name: name,
    lambda name: re.sub(r"[\[(][^\[(]*[\])]$", "", name),
    lambda name: re.sub(r"[\[(\])]", " ", name),
)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Return a sort key that puts ch2 before ch10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def simplified(name: str) -> str:
    """Return a column's name in lower case, with one underscore between its words."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", name).casefold().strip(" #*:"))


def plain_word(name: str) -> str:
    """Return a column's name as one word that can be part of a file's name."""
    return re.sub(r"[\W_]+", "_", simplified(name)).strip("_")


def find_name(names: Collection[str], wanted: str) -> str | None:
    """Return the name that matches `wanted`, or None.

    An exact match comes first, then one that differs in case and spaces, and then one with a unit
    in brackets.
    """
    if wanted in names:
        return wanted
    if wanted == "D":  # d is as likely a diameter
        return None
    plain = simplified(wanted)
    candidates = (
        name for spell in _SPELLINGS for name in names if simplified(spell(name)) == plain
    )
    return next(candidates, None)


def matches(file: str, pattern: str) -> bool:
    """Return whether the pattern fits a file's whole path or its name alone."""
    return any(
        name == pattern or fnmatchcase(name, pattern) for name in (file, PurePosixPath(file).name)
    )
