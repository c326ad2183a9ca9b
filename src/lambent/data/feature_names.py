"""Tells what a ready table's column is, as far as its name shows.

A table file can hold only names, so this is the one place that reads them. From here on a feature
carries its kind.
"""

import re

from lambent.names import simplified
from lambent.schema import CONDITIONS, Feature, Kind

_INDEX = "energy|delay|scatter|coherence|slowing|loss|residual"


def usual_spelling(name: str) -> str:
    """Return a column's name as Lambent spells it, or unchanged if it is not one of Lambent's.

    Lambent's columns thus keep their meaning whatever case a spreadsheet gave them.
    """
    plain = simplified(name)
    if re.fullmatch(r"[abd]_[126]{2}", plain):
        return plain.upper()
    pattern = rf"(pw|cc)_c\d+|({_INDEX})_(p\d+|mean|spread)|(condition|layup)_\d+|load"
    return plain if re.fullmatch(pattern, plain) else name


def feature_named(name: str) -> Feature:
    """Return the feature with this name, and with the kind, number and level that it shows."""
    if match := re.fullmatch(rf"(pw|cc)_c(\d+)|({_INDEX})_p(\d+)", name):
        return Feature(name, Kind(match[1] or match[3]), number=int(match[2] or match[4]))
    if match := re.fullmatch(rf"({_INDEX})_(mean|spread)", name):
        return Feature(name, Kind.SUMMARY, level=match[1])
    if re.fullmatch(r"[ABD]_\d\d", name):
        return Feature(name, Kind.STIFFNESS)
    kind, _, level = name.partition("_")
    if kind == Kind.CONDITION and level:
        papers = dict(zip("0123", CONDITIONS, strict=True))
        return Feature(name, Kind.CONDITION, level=papers.get(level, level))
    if kind == Kind.LAYUP and level:
        return Feature(name, Kind.LAYUP, level=level)
    return Feature(name, Kind.LOAD if name == Kind.LOAD else Kind.OTHER)
