"""Reads a layup: its ply angles, its name, or the notation that engineers write."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from lambent.errors import InputError

MOST_PLIES = 256
Layup = str | int | Sequence[float]

_SUBSCRIPTS = re.compile("[₀-₉]+")
_WHOLE = re.compile(r"\[(.*)\]_?(\d*)_?([st]?)")
_ITEM = re.compile(
    r"(?:\(([^()]*)\)_?(\d*)|(±|∓|[-+])?((?:0|[1-9]\d*)(?:\.\d+)?)(\u0304?)(?:_(\d+))?)"
)
_BETWEEN = re.compile(r"[/,](?![^()]*\))")


def angles_of(layup: Layup, named: Mapping[str, Layup]) -> tuple[float, ...]:
    """Return the ply angles in degrees from face to face, or refuse what is no layup."""
    if isinstance(layup, str | int):
        layup = named.get(str(layup), str(layup))
    if isinstance(layup, str):
        if not layup.strip().startswith("[") and "/" not in layup:
            known = ", ".join(named) or "none"
            raise InputError(
                f"There is no layup {layup!r}. The config's are {known}, or write one as [0/90]2s"
            )
        angles = _parsed(layup)
    else:
        try:
            angles = [float(angle) for angle in layup]  # type: ignore[union-attr]
        except (TypeError, ValueError):
            raise InputError(f"The layup {layup!r} is not a list of ply angles") from None
    if not 0 < len(angles) <= MOST_PLIES or not all(map(math.isfinite, angles)):
        raise InputError(
            f"A layup needs 1 to {MOST_PLIES} ply angles, and {layup!r} does not have them"
        )
    return tuple(angles)


def stackings_of(
    names: set[str], config: Mapping[str, Any], is_nasas: bool
) -> dict[str, tuple[float, ...]]:
    """Return the angles of the layups that the config defines, and of those names that spell one.

    NASA's three names count only for coupons in NASA's layout.
    """
    named = {**(config["nasa_layups"] if is_nasas else {}), **config["layups"]}
    stackings = {str(name): angles_of(layup, {}) for name, layup in named.items()}
    for name in names - set(stackings) if config.get("reads_notation", True) else ():
        with suppress(InputError):  # then it is only a name
            stackings |= {name: angles_of(name, {})} if name.startswith("[") else {}
    return stackings


def _parsed(notation: str) -> list[float]:
    text = _SUBSCRIPTS.sub(lambda digits: f"_{digits[0]}", notation)
    text = re.sub(r"[\s°{}$]", "", unicodedata.normalize("NFKC", text)).casefold()
    for written, plain in (
        ("+/-", "±"),
        ("+-", "±"),
        ("-/+", "∓"),
        ("-+", "∓"),
        ("−", "-"),
        ("\u0305", "\u0304"),
    ):
        text = text.replace(written, plain)
    text = re.sub(r"(\d)\u0304(?=\d)", r"\1", text)
    try:
        if not (whole := _WHOLE.fullmatch(text if text.startswith("[") else f"[{text}]")):
            raise ValueError
        half = _repeated(_sequence(whole[1]), whole[2])
        # A bar marks the middle ply of a symmetric layup, which is not mirrored.
        has_middle = whole[1].endswith("\u0304")
        if whole[1].count("\u0304") > has_middle or (has_middle and (whole[3] != "s" or whole[2])):
            raise ValueError
    except ValueError:
        raise InputError(
            f"The layup {notation!r} cannot be read. Write one as [0/90]2s or [0_2/±45]s, with "
            f"angles up to 180 and at most {MOST_PLIES} plies"
        ) from None
    if whole[3] != "s":
        return half
    return half + (half[-2::-1] if has_middle else half[::-1])


def _sequence(text: str) -> list[float]:
    angles = []
    for part in _BETWEEN.split(text):
        if not (item := _ITEM.fullmatch(part)) or float(item[4] or 0) > 180:
            raise ValueError
        if item[1] is not None:
            angles += _repeated(_sequence(item[1]), item[2])
            continue
        signs = {"±": (1, -1), "∓": (-1, 1), "-": (-1,)}.get(item[3], (1,))
        angles += _repeated([sign * float(item[4]) for sign in signs], item[6])
    return angles


def _repeated(angles: list[float], count: str | None) -> list[float]:
    if not 0 < int(count or 1) * len(angles) <= MOST_PLIES:
        raise ValueError
    return angles * int(count or 1)
