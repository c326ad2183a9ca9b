"""What a ready table's column is, as far as its name tells.

A table file can hold only names, so this is the one place that reads them. From here on a feature
carries its kind.
"""

import re

from lambent.names import simplified
from lambent.schema import CONDITIONS, Feature, Kind

_INDEX = "energy|delay|scatter|coherence"


def usual_spelling(name: str) -> str:
    """Lambent's own columns keep their meaning whatever case a spreadsheet gave them."""
    plain = simplified(name)
    if re.fullmatch(r"[abd]_[126]{2}", plain):
        return plain.upper()
    own = rf"(pw|cc)_c\d+|({_INDEX})_\w+|(condition|layup)_\d+|load"
    return plain if re.fullmatch(own, plain) else name


def feature_named(name: str) -> Feature:
    if found := re.fullmatch(rf"(pw|cc)_c(\d+)|({_INDEX})_p(\d+)", name):
        return Feature(name, Kind(found[1] or found[3]), number=int(found[2] or found[4]))
    if found := re.fullmatch(rf"({_INDEX})_(mean|spread)", name):
        return Feature(name, Kind.SUMMARY, level=found[1])
    if re.fullmatch(r"[ABD]_\d\d", name):
        return Feature(name, Kind.STIFFNESS)
    kind, _, level = name.partition("_")
    if kind == Kind.CONDITION and level:
        papers = dict(zip("0123", CONDITIONS, strict=True))
        return Feature(name, Kind.CONDITION, level=papers.get(level, level))
    if kind == Kind.LAYUP and level:
        return Feature(name, Kind.LAYUP, level=level)
    return Feature(name, Kind.LOAD if name == Kind.LOAD else Kind.OTHER)
