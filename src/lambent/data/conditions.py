"""Reads the condition in which a coupon was held, as operators spell it."""

import difflib
import re

import numpy as np

from lambent.schema import CONDITIONS

_LOADED_ABOVE_KIPS = 0.1


def condition_of(text: str, likeness: float) -> str | None:
    """Return the condition that the text spells, with at least this likeness from 0 to 1."""
    letters = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    if letters.startswith(("un", "no", "pre", "re", "de")):
        return None
    squeezed = {name.replace(" ", ""): name for name in CONDITIONS}
    closest = difflib.get_close_matches(letters.replace(" ", ""), squeezed, 1, likeness)
    return squeezed[closest[0]] if closest else None


def settle_condition(named: str | None, written: str | None, load_kips: float) -> str:
    """Return a recording's condition, from its file's name, stored text and stored load.

    A stored load settles whether it was loaded. After that, the stored text outranks the name.
    """
    if load_kips > _LOADED_ABOVE_KIPS:
        return "loaded"
    stated = [word for word in (written, named) if word and word != "baseline"]
    if np.isnan(load_kips):
        return stated[0] if stated else ""
    return next((word for word in stated if word != "loaded"), "clamped" if stated else "")
