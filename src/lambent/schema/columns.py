"""States every column that Lambent knows in a user's table. `titles.py` finds them in one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, Flag, auto

import numpy as np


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
    takes_any_unit : whether it is read as it stands in a unit that is not among those.
    near : the words that make another title unclear.
    gives_way : whether it is not read when it is the target, is ignored or is a model's feature.
        Under another spelling than its name, every column gives way. One with `units` may also be
        ignored.
    """

    name: str
    type: Type
    role: Role
    tables: Table
    spellings: tuple[str, ...] = ()
    opposites: tuple[str, ...] = ()
    unit: str = ""
    units: Mapping[str, Conversion] = field(default_factory=dict)
    takes_any_unit: bool = False
    near: tuple[str, ...] = ()
    gives_way: bool = False


def _times(factor: float, *units: str) -> dict[str, Conversion]:
    return dict.fromkeys(units, lambda values: values * factor)


_TEMPERATURES = (
    _times(1, "", "c", "oc", "degc", "degreesc", "celsius")
    | dict.fromkeys(
        ("f", "of", "degf", "degreesf", "fahrenheit"), lambda values: (values - 32) / 1.8
    )
    | dict.fromkeys(("k", "kelvin"), lambda values: values - 273.15)
)
_GAINS = _times(1, "", "x", "vv", "factor", "linear") | {"db": lambda values: 10 ** (values / 20)}
_NEWTONS_PER_KIP = 4448.2216152605
_LOADS = (
    _times(1, "", "kip", "kips", "klbf")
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
_LIVES = (
    "cycles_to_failure", "failure_cycles", "fatigue_life", "total_life", "life_cycles", "lifetime",
    "nf",
)  # fmt: skip
_RUNOUTS = ("ran_out", "censored", "suspended", "survived", "unbroken")
_FAILURES = ("fracture", "fractured", "failed", "failure", "broken")
_ENDS = (
    "runout", "runouts", "ranout", "ro", "censor", "censoring", "suspension", "dnf", "fail",
    "rupture", "ruptured", "outcome", *_RUNOUTS, *_FAILURES,
)  # fmt: skip
_COUPONS = tuple(
    f"{stem}{ending}"
    for stem in ("coupon", "specimen")
    for ending in ("", "_id", "_name", "_no", "_number")
)

_MANIFEST, _LIFE_TABLE = Table.MANIFEST, Table.LIVES
_RECORDINGS = Table.MANIFEST | Table.FEATURES
_EVERY = _RECORDINGS | Table.LIVES | Table.FLAWS

COLUMNS = (
    Column("coupon", Type.NAME, Role.IDENTITY, _EVERY, spellings=_COUPONS),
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
        units=_GAINS, near=("gain", "amplification", "preamp", "attenuator", "attenuation"),
        gives_way=True,
    ),
    Column(
        "temperature", Type.NUMBER, Role.STATE, _MANIFEST,
        spellings=("temp",), unit="°C", units=_TEMPERATURES,
        near=("temperature", "temperatures", "temp", "celsius", "degc", "degf", "tc", "tf", "tk"),
    ),
    Column("condition", Type.NAME, Role.STATE, _RECORDINGS),
    Column(
        "load", Type.NUMBER, Role.STATE, _MANIFEST, unit="kips", units=_LOADS,
        takes_any_unit=True,
    ),
    Column("layup", Type.NAME, Role.STATE, _RECORDINGS),
    Column(
        "baseline", Type.FLAG, Role.STATE, _RECORDINGS,
        spellings=("is_baseline",), near=("baseline", "baselines"),
    ),
    Column("event", Type.NAME, Role.STATE, _MANIFEST, gives_way=True),
    Column("life", Type.COUNT, Role.TEST, _RECORDINGS, spellings=_LIVES, near=("life",)),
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
        spellings=("counts", "quantity", "number_of_specimens", "number_of_coupons"),
        near=("count", "qty", "replicates", "multiplicity", "specimens", "coupons"),
    ),
)  # fmt: skip


def columns_of(table: Table) -> list[Column]:
    """Return the columns that any of these kinds of table may have."""
    return [column for column in COLUMNS if column.tables & table]
