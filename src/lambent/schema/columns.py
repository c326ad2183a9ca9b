"""States every column that Lambent knows in a user's table, and finds them among its titles.

A title is compared without regard to case, spaces and punctuation. Its unit may follow in brackets
or as its last word. A title that may or may not mean a column is refused, since to pass it over
would give a wrong result in silence.
"""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum, Flag, auto
from itertools import pairwise

import numpy as np

from lambent.names import plain_word


class Table(Flag):
    """The kinds of table that users give."""

    MANIFEST = auto()
    FEATURES = auto()
    LIVES = auto()
    FLAWS = auto()


class Type(Enum):
    """What a column's cells hold. A count is a whole number, and a flag is yes or no."""

    NAME = auto()
    NUMBER = auto()
    COUNT = auto()
    FLAG = auto()


class Role(Enum):
    """What a column is for. In a feature table, the first two kinds are never features."""

    IDENTITY = auto()
    # It tells of the fatigue test, and so bears only on lives.
    TEST = auto()
    # It says how to read a recording's signals.
    SIGNAL = auto()
    # It says in what state the coupon was recorded.
    STATE = auto()
    # `lambent features` writes it.
    WRITTEN = auto()


Conversion = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Column:
    """A column that Lambent knows.

    Attributes
    ----------
    spellings : the other titles that mean it.
    opposites : the titles of a flag that says the contrary.
    units : each unit that it may have, with the conversion to `unit`. The unit "" is that of a
        title which states none. A column with no `units` is read as it stands.
    near : the words that make another title unclear.
    gives_way : whether it is not read when it is the target, is ignored or is a model's feature.
        Under another spelling than its name, every column gives way.
    """

    name: str
    type: Type
    role: Role
    tables: Table
    spellings: tuple[str, ...] = ()
    opposites: tuple[str, ...] = ()
    unit: str = ""
    units: Mapping[str, Conversion] = field(default_factory=dict)
    near: tuple[str, ...] = ()
    gives_way: bool = False


def _times(factor: float, *units: str) -> dict[str, Conversion]:
    return dict.fromkeys(units, lambda values: values * factor)


_TEMPERATURES = (
    _times(1, "", "c", "degc", "degreesc", "celsius")
    | dict.fromkeys(("f", "degf", "degreesf", "fahrenheit"), lambda values: (values - 32) / 1.8)
    | dict.fromkeys(("k", "kelvin"), lambda values: values - 273.15)
)
_GAINS = _times(1, "", "x", "vv", "factor", "linear") | {"db": lambda values: 10 ** (values / 20)}
_NEWTONS_PER_KIP = 4448.2216152605
_LOADS = (
    _times(1, "", "kip", "kips")
    | _times(1e-3, "lb", "lbf", "lbs")
    | _times(1 / _NEWTONS_PER_KIP, "n")
    | _times(1000 / _NEWTONS_PER_KIP, "kn")
)
# A frequency in hertz, or with no unit, is as likely that of the loading.
_FREQUENCIES = _times(1, "khz") | _times(1000, "mhz")
_INTERVALS = _times(1, "s") | _times(1e-3, "ms") | _times(1e-6, "us", "μs") | _times(1e-9, "ns")
_STRESSES = tuple(
    f"{stem}{unit}"
    for stem in ("stress", "stress_amplitude")
    for unit in ("", "_pa", "_kpa", "_mpa", "_gpa", "_psi", "_ksi")
)
_CYCLES = ("cycle", "n_cycles", "num_cycles", "cycle_count", "cycle_number", "fatigue_cycles")
_LIVES = ("cycles_to_failure", "fatigue_life", "life_cycles", "nf")
_RUNOUTS = ("censored", "suspended", "survived", "unbroken")
_FAILURES = ("fracture", "fractured", "failed", "failure", "broken")
_ENDS = ("runout", "runouts", "censoring", "outcome", *_RUNOUTS, *_FAILURES)

_MANIFEST, _LIFE_TABLE = Table.MANIFEST, Table.LIVES
_RECORDINGS = Table.MANIFEST | Table.FEATURES
_EVERY = _RECORDINGS | Table.LIVES | Table.FLAWS

COLUMNS = (
    Column(
        "coupon", Type.NAME, Role.IDENTITY, _EVERY,
        spellings=("coupon_id", "coupon_name", "specimen", "specimen_id", "specimen_name"),
    ),
    Column("file", Type.NAME, Role.IDENTITY, _RECORDINGS),
    Column("cycles", Type.COUNT, Role.IDENTITY, _RECORDINGS, spellings=_CYCLES, near=("cycles",)),
    Column("repeat", Type.NAME, Role.IDENTITY, _RECORDINGS),
    Column("signal", Type.NAME, Role.SIGNAL, _MANIFEST),
    Column("excitation", Type.NAME, Role.SIGNAL, _MANIFEST),
    Column("channel", Type.NAME, Role.SIGNAL, _MANIFEST),
    Column("actuator", Type.NAME, Role.SIGNAL, _MANIFEST, gives_way=True),
    Column("sensor", Type.NAME, Role.SIGNAL, _MANIFEST, gives_way=True),
    Column(
        "frequency_khz", Type.NUMBER, Role.SIGNAL, _MANIFEST,
        spellings=("frequency", "freq"), unit="kHz", units=_FREQUENCIES, gives_way=True,
    ),
    Column(
        "interval_s", Type.NUMBER, Role.SIGNAL, _MANIFEST,
        spellings=("interval", "sample_interval", "dt"), unit="s", units=_INTERVALS,
    ),
    Column(
        "gain", Type.NUMBER, Role.SIGNAL, _MANIFEST,
        spellings=("amplification", "receiver_gain", "amplifier_gain"), unit="a factor",
        units=_GAINS, near=("gain", "amplification", "attenuator"), gives_way=True,
    ),
    Column(
        "temperature", Type.NUMBER, Role.STATE, _MANIFEST,
        spellings=("temp",), unit="°C", units=_TEMPERATURES,
        near=("temperature", "temperatures", "temp", "celsius", "degc", "°c"),
    ),
    Column("condition", Type.NAME, Role.STATE, _RECORDINGS),
    Column("load", Type.NUMBER, Role.STATE, _MANIFEST, unit="kips", units=_LOADS),
    Column("layup", Type.NAME, Role.STATE, _RECORDINGS),
    Column(
        "baseline", Type.FLAG, Role.STATE, _RECORDINGS,
        spellings=("is_baseline",), near=("baseline", "baselines"),
    ),
    Column("life", Type.COUNT, Role.TEST, _RECORDINGS, spellings=_LIVES, near=("life", "lifetime")),
    Column(
        "runout", Type.FLAG, Role.TEST, _RECORDINGS,
        spellings=("is_runout", *_RUNOUTS), opposites=_FAILURES, near=_ENDS, gives_way=True,
    ),
    Column(
        "stress", Type.NUMBER, Role.TEST, _RECORDINGS,
        spellings=_STRESSES, near=("stress",), gives_way=True,
    ),
    Column("fault", Type.NAME, Role.WRITTEN, Table.FEATURES),
    Column("left_out_stresses", Type.NAME, Role.WRITTEN, Table.FEATURES),
    Column("data", Type.NAME, Role.WRITTEN, Table.FEATURES | Table.FLAWS),
    # A table of lives has a row for each coupon, so that more titles are clear in it.
    Column("stress", Type.NUMBER, Role.TEST, _LIFE_TABLE, spellings=(*_STRESSES, "load", "s")),
    Column("cycles", Type.COUNT, Role.TEST, _LIFE_TABLE, spellings=(*_CYCLES, *_LIVES, "life")),
    Column(
        "runout", Type.FLAG, Role.TEST, _LIFE_TABLE,
        spellings=("is_runout", *_RUNOUTS), opposites=(*_FAILURES, "event"),
        near=(*_ENDS, "event", "status"),
    ),
    Column(
        "count", Type.COUNT, Role.TEST, _LIFE_TABLE,
        spellings=("counts", "quantity"), near=("count", "qty", "replicates", "multiplicity"),
    ),
)  # fmt: skip

# With one of these words, a title is clearly of another quantity, as `stress_ratio` is.
_ANOTHER_QUANTITY = {
    "ratio", "rate", "error", "fraction", "remaining", "spent", "mode", "location", "file", "note",
}  # fmt: skip
_LIKENESS_OF_A_TYPO = 0.9


@dataclass(frozen=True)
class Match:
    """A title that means a column. `unit` is in its plain spelling, or is empty."""

    column: Column
    title: str
    unit: str = ""
    is_opposite: bool = False


class UnclearColumnError(ValueError):
    """A table's titles do not show which of them is a known column."""


def squeezed(text: str) -> str:
    """Return a title's or a unit's letters and digits alone, in lower case."""
    return plain_word(text.replace("º", "")).replace("_", "")


def _stem_and_unit(title: str) -> tuple[str, str]:
    bracketed = re.fullmatch(r"(.+?)[\[(]([^\[(]*)[\])]", title.strip())
    return (squeezed(bracketed[1]), squeezed(bracketed[2])) if bracketed else (squeezed(title), "")


def _match(column: Column, title: str, unit_below: str = "") -> Match | None:
    """Return how a title means the column, or None if it does not."""
    stem, unit = _stem_and_unit(title)
    if stem in map(squeezed, column.opposites):
        return Match(column, title, is_opposite=True)
    for spelling in map(squeezed, (*column.spellings, column.name)):
        ending = stem.removeprefix(spelling)
        if stem.startswith(spelling) and (not ending or ending in column.units):
            return Match(column, title, ending or unit or squeezed(unit_below))
    return None


def columns_of(table: Table) -> list[Column]:
    """Return the columns that any of these kinds of table may have."""
    return [column for column in COLUMNS if column.tables & table]


def column_titled(title: str, table: Table = _RECORDINGS) -> Column | None:
    """Return the column that a title means by itself, or None."""
    return next((column for column in columns_of(table) if _match(column, title)), None)


def _is_own_name(match: Match) -> bool:
    return squeezed(match.column.name) in (_stem_and_unit(match.title)[0], squeezed(match.title))


def matches(
    titles: Collection[str],
    table: Table,
    other_uses: Collection[str | None] = (),
    units_below: Mapping[str, str] | None = None,
) -> dict[str, Match]:
    """Return the match of each known column that the titles have, by the column's name.

    `other_uses` are the titles that are the target, are ignored or are a model's features. Of
    several titles that mean a column, the one that has its name wins.
    """
    found = {}
    for column in columns_of(table):
        meant = (_match(column, title, (units_below or {}).get(title, "")) for title in titles)
        free = [
            match
            for match in filter(None, meant)
            if match.title not in other_uses or (_is_own_name(match) and not column.gives_way)
        ]
        exact = [match for match in free if match.title == column.name]
        best = exact or list(filter(_is_own_name, free)) or free
        if len(best) > 1:
            raise UnclearColumnError(
                f"its columns {best[0].title!r} and {best[1].title!r} both mean {column.name}"
            )
        if best and column.units and best[0].unit not in column.units:
            units = ", ".join(filter(None, column.units))
            raise UnclearColumnError(
                f"its column {best[0].title!r} may mean {column.name}, but has none of the units "
                f"{units}"
            )
        if best:
            found[column.name] = best[0]
    return found


def is_near(title: str, column: Column) -> bool:
    """Return whether a title that does not mean the column might be meant to."""
    words = re.findall(r"°?[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    joined = {first + second for first, second in pairwise(words)}
    if _ANOTHER_QUANTITY.intersection(words) or not column.near:
        return False
    likeness = difflib.SequenceMatcher(None, _stem_and_unit(title)[0], column.name).ratio()
    return likeness >= _LIKENESS_OF_A_TYPO or not {*words, *joined}.isdisjoint(column.near)
