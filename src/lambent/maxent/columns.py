"""Matches a data frame's columns by their labels, and turns its categories into codes."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Columns:
    """What an estimator knows of its input's columns.

    `categories` lists, by a column's position, the values that its codes stand for. `held_numbers`
    are the columns that have held a number, and so can never hold text. `labels` are those of the
    frame that was learned from, if it was a frame.
    """

    categories: dict[int, pd.Index] = field(default_factory=dict)
    held_numbers: frozenset[int] = frozenset()
    labels: pd.Index | None = None

    def arranged(self, X: Any) -> Any:
        """Return a frame with its columns as they were learned, where their labels are numbers.

        scikit-learn checks labels only where both frames have text for them.
        """
        given, known = labels_of(X), self.labels
        if given is None or known is None or given.equals(known):
            return X
        if given.inferred_type == known.inferred_type == "string":
            return X
        if known.is_unique and sorted(at := _positions(known, given)) == list(range(len(known))):
            return X.iloc[:, np.argsort(at)].set_axis(known, axis=1)
        if any(labels.equals(pd.RangeIndex(len(labels))) for labels in (given, known)):
            return X  # 0, 1, 2 are no names, so the frame is read as an array is
        raise ValueError(
            f"The columns of X are {given[:10].tolist()}, but the estimator learned from "
            f"{known[:10].tolist()}. Give it the same columns, or an array to go by position."
        )

    def learned(self, X: Any) -> "Columns":
        """Return a copy with the category columns and the categories that these rows bring."""
        frame = _frame(X, self.categories)
        if frame is None:
            return self
        categories = dict(self.categories)
        for at in sorted({*_not_numbers(frame), *categories} - self.held_numbers):
            values = frame.iloc[:, at]
            if at not in categories and values.dtype != "category":
                if _as_numbers(values) is not None:
                    continue
                _warn_of_stray_text(values)
            known = categories.get(at, pd.Index([], object))
            new = pd.Index(sorted(values.dropna().unique(), key=str), object)
            categories[at] = known.append(new[_positions(known, new) < 0]).astype(object)
        return replace(self, categories=categories)

    def having_seen(self, rows: np.ndarray) -> "Columns":
        """Return a copy that notes which columns hold a number in these rows."""
        filled = np.flatnonzero(~np.isnan(rows).all(axis=0)).tolist()
        return replace(self, held_numbers=self.held_numbers.union(filled) - {*self.categories})

    def holds_names(self, column: int, rows: int) -> bool:
        """Return whether most rows differ in this column, so that a new value is to be expected."""
        return len(self.categories[column]) > rows / 2

    def coded(self, X: Any, advice: str) -> tuple[Any, dict[int, np.ndarray]]:
        """Return X as numbers, and for each category column the rows whose value is unknown.

        Unknown values become gaps. Text in any other column is refused, with `advice` in the
        message.
        """
        frame = _frame(X, self.categories)
        if frame is None or not (changed := sorted({*_not_numbers(frame), *self.categories})):
            return X, {}
        frame, unknown = frame.copy(deep=False), {}
        for at in changed:
            values = frame.iloc[:, at]
            if at in self.categories:
                codes = _positions(self.categories[at], pd.Index(values.astype(object), object))
                unknown[at] = (codes < 0) & values.notna().to_numpy()
                frame.isetitem(at, np.where(codes < 0, np.nan, codes))
            elif (numbers := _as_numbers(values)) is not None:
                frame.isetitem(at, numbers)
            else:
                raise ValueError(f"Input X holds text in column {values.name!r}. {advice}")
        return frame if hasattr(X, "columns") else frame.to_numpy(float), unknown


def labels_of(X: Any) -> pd.Index | None:
    """Return a data frame's column labels, or None for anything else."""
    return X.columns if isinstance(X, pd.DataFrame) else None


def _positions(known: pd.Index, values: pd.Index) -> np.ndarray:
    """Return each value's position among the known ones, or -1.

    A value that is not there matches one that differs only in being text or not, as after a round
    trip through a file.
    """
    positions = known.get_indexer(values)
    if len(missed := values[positions < 0].dropna().unique()):
        spelled = {(isinstance(value, str), _spelling(value)): at for at, value in enumerate(known)}
        others = [
            spelled.get((not isinstance(value, str), _spelling(value)), -1) for value in missed
        ]
        positions = np.where(
            positions < 0, np.r_[others, -1][missed.get_indexer(values)], positions
        )
    return np.asarray(positions)


def _spelling(value: Any) -> str:
    """Return a form of the value that is the same whether or not it was stored as text."""
    text = str(value).strip().casefold().removesuffix(" 00:00:00")
    try:
        return f"{float(text):.15g}"
    except ValueError:
        return text


def _frame(X: Any, categories: dict[int, pd.Index]) -> pd.DataFrame | None:
    """Return any library's data frame as pandas'.

    An array is converted only for a model with categories, and otherwise gives None.
    """
    if isinstance(X, pd.DataFrame):
        return X
    if hasattr(X, "to_pandas"):
        return X.to_pandas()
    return pd.DataFrame(np.asarray(X, object)) if categories else None


def _not_numbers(frame: pd.DataFrame) -> list[int]:
    return [at for at, dtype in enumerate(frame.dtypes) if dtype.kind in "OSUMm"]


def _as_numbers(values: pd.Series) -> np.ndarray | None:
    if values.dtype.kind in "Mm":
        return np.where(values.isna(), np.nan, values.dt.as_unit("ns").array.asi8)
    try:
        return np.asarray(values.to_numpy(object, na_value=np.nan), float)
    except (TypeError, ValueError):
        return None


def _warn_of_stray_text(values: pd.Series) -> None:
    given = values.dropna().astype(object)
    text = given[pd.to_numeric(given, errors="coerce").isna()]
    if 0 < len(text) < len(given) / 2:
        warnings.warn(
            f"Column {values.name!r} is mostly numbers, but {text.iloc[0]!r} is not one, so its "
            "values are taken as categories. Make such entries NaN, or the column a category.",
            stacklevel=2,
        )
