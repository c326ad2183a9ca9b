"""The protocols: which rows train, validate and test in each fold, and what their scores mean.

`random` holds out shuffled rows, and `checkpoint` a coupon at one cycle count with all its repeats.
`coupon` holds out whole coupons, and any column's name holds out each of its values in turn. Where
recordings share their label with a repeat, `random` rewards finding the repeat, so `coupon` gives
the score to expect on a new part.

Validation rows are grouped as the test rows are.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from lambent.errors import InputError
from lambent.schema import HELD_OUT

MIN_ROWS = 12
_FEWEST_TO_TRAIN = 4
_MOST_VALUES = 50


class UnsupportedError(Exception):
    """The data cannot support a protocol; the message says why."""


@dataclass(frozen=True)
class Settings:
    """The shares of the rows and the numbers of folds by which the protocols split.

    A point of a learning curve trains on `curve_size` coupons, and its last on `curve_end`.
    """

    validation: float = 0.15
    test: float = 0.15
    coupon_folds: int = 12
    leave_one_out_up_to: int = 0
    curve_size: int = 0
    curve_end: int = 0


@dataclass(frozen=True)
class Fold:
    """The positions of the rows that train, validate and test in one split.

    `groups` numbers every row's group, where the protocol has groups.
    """

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray
    groups: np.ndarray | None


def checkpoints(rows: pd.DataFrame) -> np.ndarray:
    """Return the number of each row's checkpoint, which is a coupon at one cycle count.

    A row without cycles stands alone.
    """
    keys = rows["cycles"].fillna(pd.Series(-1.0 - np.arange(len(rows)), rows.index))
    return rows.groupby([rows["coupon"], keys]).ngroup().to_numpy()


def coupons(rows: pd.DataFrame) -> np.ndarray:
    """Return the name of each row's coupon."""
    return rows["coupon"].to_numpy(str)


def _fold(
    groups: np.ndarray, validation: np.ndarray, test: np.ndarray, grouped: bool = True
) -> Fold:
    """Return the fold that validates and tests on these groups, and trains on the rest."""
    in_validation, in_test = np.isin(groups, validation), np.isin(groups, test)
    return Fold(
        train=np.flatnonzero(~in_validation & ~in_test),
        validation=np.flatnonzero(in_validation),
        test=np.flatnonzero(in_test),
        groups=groups if grouped else None,
    )


def _shuffled(
    groups: np.ndarray, settings: Settings, rng: np.random.Generator, grouped: bool
) -> list[Fold]:
    order = rng.permutation(groups.max() + 1)
    tested = max(round(settings.test * len(order)), 1)
    validated = max(round(settings.validation * len(order)), 1)
    return [_fold(groups, order[tested : tested + validated], order[:tested], grouped)]


def by_row(rows: pd.DataFrame, settings: Settings, rng: np.random.Generator) -> list[Fold]:
    """Return one fold of shuffled rows."""
    return _shuffled(np.arange(len(rows)), settings, rng, grouped=False)


def by_checkpoint(rows: pd.DataFrame, settings: Settings, rng: np.random.Generator) -> list[Fold]:
    """Return one fold of shuffled checkpoints, each with all its repeats."""
    groups = checkpoints(rows)
    if groups.max() + 1 == len(rows):
        raise UnsupportedError("no two rows share a coupon and a cycle count")
    if groups.max() < 5:
        raise UnsupportedError(f"it needs 6 checkpoints, and the data has {groups.max() + 1}")
    return _shuffled(groups, settings, rng, grouped=True)


def by_coupon(rows: pd.DataFrame, settings: Settings, rng: np.random.Generator) -> list[Fold]:
    """Return folds that hold out every coupon once, with each layup's coupons spread over them."""
    groups, names = pd.factorize(rows["coupon"], sort=True)
    if len(names) < 3:
        raise UnsupportedError(f"it needs 3 coupons, and the data has {len(names)}")
    layup = rows["layup"].fillna("").groupby(groups).first()
    shuffled = rng.permutation(len(names))
    order = shuffled[np.argsort(layup.to_numpy(str)[shuffled], kind="stable")]
    count = min(settings.coupon_folds, len(names))
    if len(names) <= max(settings.leave_one_out_up_to, 3):
        count = len(names)
    folds = []
    for number in range(count):
        test = order[number::count]
        rest = np.roll(order[~np.isin(order, test)], -number)
        share = settings.validation / (1 - settings.test)
        validated = min(max(round(len(rest) * share), 1), len(rest) - 1)
        spread = np.linspace(0, len(rest), validated, endpoint=False).astype(int)
        folds.append(_fold(groups, rest[spread], test))
    return folds


def require_coupons_for_curve(coupons: int, curve_end: int) -> None:
    """Refuse a learning curve whose last point leaves no coupon to test on."""
    if curve_end >= coupons:
        raise InputError(
            f"config: learning_curve: {curve_end} training coupons leave none to test on, since "
            f"the data has {coupons}"
        )


def for_curve(rows: pd.DataFrame, settings: Settings, rng: np.random.Generator) -> list[Fold]:
    """Return the folds of one point of a learning curve.

    Every size has the same test coupons, and a larger one trains on a smaller one's and more.

    There are as many folds as the coupon protocol has, if each then leaves enough to train on.
    """
    groups, names = pd.factorize(rows["coupon"], sort=True)
    require_coupons_for_curve(len(names), settings.curve_end)
    count = len(names) if len(names) <= settings.leave_one_out_up_to else settings.coupon_folds
    tested = min(len(names) - settings.curve_end, -(-len(names) // count))
    order, folds = rng.permutation(len(names)), []
    share = settings.validation / (1 - settings.test)
    for start in range(0, len(names), tested)[:count]:
        test = order[start : start + tested]
        chosen = np.roll(order, -start - len(test))[: settings.curve_size]
        # One coupon can be validated only on some of its own checkpoints.
        units = groups if len(chosen) > 1 else checkpoints(rows)
        chosen_units = chosen if len(chosen) > 1 else np.unique(units[groups == chosen[0]])[::-1]
        held = min(max(round(len(chosen_units) * share), 1), len(chosen_units) - 1)
        validating = np.isin(
            units,
            chosen_units[((np.arange(held) + 0.5) * len(chosen_units) / max(held, 1)).astype(int)],
        )
        training = np.isin(groups, chosen) & ~validating
        if training.sum() < _FEWEST_TO_TRAIN or not validating.any():
            raise InputError(
                f"config: learning_curve: {len(chosen)} of these coupons have too few labelled "
                "rows to train and validate on. Start the curve higher"
            )
        train, validation = np.flatnonzero(training), np.flatnonzero(validating)
        folds.append(Fold(train, validation, np.flatnonzero(np.isin(groups, test)), units))
    return folds


def values_of(rows: pd.DataFrame, column: str) -> pd.Series:
    """Return each row's value of a column that is held out, as text. It is empty if unknown."""
    return rows["layup" if column == "layup" else HELD_OUT.format(column)].fillna("")


def by_column(
    column: str, rows: pd.DataFrame, settings: Settings, rng: np.random.Generator
) -> list[Fold]:
    """Return folds that hold out each value of a column once.

    Rows without a value could have any, and so are in no fold. Another value validates. With only
    two values, a share of the training value's coupons does.
    """
    values = values_of(rows, column)
    groups, names = pd.factorize(values.mask(values == ""), sort=True)
    if not 2 <= len(names) <= _MOST_VALUES:
        raise UnsupportedError(
            f"it needs 2 to {_MOST_VALUES} values of {column}, and the data has {len(names)}"
        )
    order, folds = rng.permutation(len(names)), []
    for tested, other in zip(order, np.roll(order, 1), strict=True):
        known, units, validating = (groups >= 0) & (groups != tested), groups, np.array([other])
        if len(names) == 2:
            coarsest_first = (pd.factorize(rows["coupon"], sort=True)[0], checkpoints(rows))
            several = (grouping for grouping in coarsest_first if np.ptp(grouping[known]))
            units = next(several, np.arange(len(rows)))
            shuffled = rng.permutation(np.unique(units[known]))
            count = round(len(shuffled) * settings.validation / (1 - settings.test))
            validating = shuffled[: max(min(count, len(shuffled) - 1), 1)]
        held = known & np.isin(units, validating)
        train, validation, test = map(np.flatnonzero, (known & ~held, held, groups == tested))
        folds.append(Fold(train, validation, test, units))
    return folds


def _coupons_if_named(rows: pd.DataFrame) -> np.ndarray:
    return coupons(rows) if rows["coupon"].nunique() > 1 else checkpoints(rows)


@dataclass(frozen=True)
class Protocol:
    """Everything that the workflow knows of a way to hold out rows.

    Attributes
    ----------
    folds : makes the folds from the rows' `coupon`, `cycles` and `layup`.
    unit : gives each row's cluster. A score's interval comes from resampling whole clusters.
    situation : opens a sentence about its scores.
    holds_out_coupons : whether it suits the models that take whole coupons.
    expected_folds : how many folds to plan jobs for; the data decides how many there are.
    effort_keys : the `Settings` that it takes from the config's effort.
    """

    folds: Callable[[pd.DataFrame, Settings, np.random.Generator], list[Fold]]
    unit: Callable[[pd.DataFrame], np.ndarray]
    situation: str
    holds_out_coupons: bool
    expected_folds: Callable[[Settings], int] = lambda settings: 1
    effort_keys: tuple[str, ...] = ()


# From the nearest to real use to the furthest.
PROTOCOLS = {
    "coupon": Protocol(
        by_coupon,
        unit=coupons,
        situation="On coupons never seen",
        holds_out_coupons=True,
        expected_folds=lambda settings: settings.coupon_folds,
        effort_keys=("coupon_folds", "leave_one_out_up_to"),
    ),
    "checkpoint": Protocol(
        by_checkpoint,
        unit=checkpoints,
        situation="On checkpoints never seen, of known coupons",
        holds_out_coupons=False,
    ),
    "random": Protocol(
        by_row, unit=checkpoints, situation="On shuffled rows", holds_out_coupons=False
    ),
}


def protocol_named(name: str) -> Protocol:
    """Return a built-in protocol, or else the one that holds out the column of that name."""
    words = name.replace("_", " ")
    return PROTOCOLS.get(name) or Protocol(
        partial(by_column, name),
        unit=_coupons_if_named,
        situation=f"On a{'n' if words[0] in 'aeio' else ''} {words} never seen",
        holds_out_coupons=True,
        expected_folds=lambda settings: 3,
    )


def is_curve_point(name: str) -> bool:
    """Return whether a name is that of a point of the learning curve, which runs as a protocol."""
    return bool(re.fullmatch(r"curve\d+", name))


def nearest_first(names: Iterable[str]) -> list[str]:
    """Return these protocols from the nearest to real use. Columns come next after `coupon`."""
    places = {name: float(place) for place, name in enumerate(PROTOCOLS)}
    return sorted(dict.fromkeys(names), key=lambda name: places.get(name, 0.5))


def strictest(names: Iterable[str]) -> str:
    """Return the protocol among these that is nearest to real use."""
    return nearest_first(names)[0]


def make_folds(rows: pd.DataFrame, protocol: str, settings: Settings, seed: int) -> list[Fold]:
    """Return a protocol's folds.

    They depend only on `coupon`, `cycles`, `layup` and a column that is held out, never on a label.
    """
    facts = rows.filter(["coupon", "cycles", "layup", HELD_OUT.format(protocol)])
    rng = np.random.default_rng(seed)
    if settings.curve_size:
        return for_curve(facts, settings, rng)
    if len(rows) < MIN_ROWS:
        raise UnsupportedError(f"it needs {MIN_ROWS} labelled rows, and the data has {len(rows)}")
    folds = protocol_named(protocol).folds(facts, settings, rng)
    if min(len(fold.train) for fold in folds) < _FEWEST_TO_TRAIN:
        raise UnsupportedError(f"a fold would have fewer than {_FEWEST_TO_TRAIN} rows to train on")
    return folds
