"""Reads the condition in which a coupon was held, as operators spell it."""

import difflib
import re

import numpy as np

from lambent.schema import CONDITIONS

_LOADED_ABOVE_KIPS = 0.1


def condition_of(text: str, likeness: float) -> str | None:
    """The condition that the text spells, with at least this likeness from 0 to 1."""
    letters = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    if letters.startswith(("un", "no", "pre", "re", "de")):
        return None
    squeezed = {name.replace(" ", ""): name for name in CONDITIONS}
    found = difflib.get_close_matches(letters.replace(" ", ""), squeezed, 1, likeness)
    return squeezed[found[0]] if found else None


def settle_condition(named: str | None, written: str | None, load_kips: float) -> str:
    """A stored load settles whether it was loaded; then the stored text outranks the name."""
    if load_kips > _LOADED_ABOVE_KIPS:
        return "loaded"
    said = [word for word in (written, named) if word and word != "baseline"]
    if np.isnan(load_kips):
        return said[0] if said else ""
    return next((word for word in said if word != "loaded"), "clamped" if said else "")
