"""A data frame's text and category columns, as codes."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Columns:
    """`categories` lists, by a column's position, the values that its codes stand for.

    `held_numbers` are the columns that have held a number, and so can never hold text.
    """

    categories: dict[int, pd.Index] = field(default_factory=dict)
    held_numbers: frozenset[int] = frozenset()

    def learned(self, X: Any) -> "Columns":
        """With the category columns and the categories that these rows bring."""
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
            categories[at] = known.append(new[known.get_indexer(new) < 0]).astype(object)
        return Columns(categories, self.held_numbers)

    def having_seen(self, rows: np.ndarray) -> "Columns":
        filled = np.flatnonzero(~np.isnan(rows).all(axis=0)).tolist()
        return Columns(self.categories, self.held_numbers.union(filled).difference(self.categories))

    def holds_names(self, column: int, rows: int) -> bool:
        """Whether most rows have a value of their own, so that a new one is no news."""
        return len(self.categories[column]) > rows / 2

    def coded(self, X: Any, advice: str) -> tuple[Any, dict[int, np.ndarray]]:
        """X with numbers alone, and for each category column the rows whose value is unknown.

        Those become gaps. Text in any other column is refused, with the advice.
        """
        frame = _frame(X, self.categories)
        if frame is None or not (changed := sorted({*_not_numbers(frame), *self.categories})):
            return X, {}
        frame, unknown = frame.copy(deep=False), {}
        for at in changed:
            values = frame.iloc[:, at]
            if at in self.categories:
                codes = self.categories[at].get_indexer(pd.Index(values.astype(object), object))
                unknown[at] = (codes < 0) & values.notna().to_numpy()
                frame.isetitem(at, np.where(codes < 0, np.nan, codes))
            elif (numbers := _as_numbers(values)) is not None:
                frame.isetitem(at, numbers)
            else:
                raise ValueError(f"Input X holds text in column {values.name!r}. {advice}")
        return frame if hasattr(X, "columns") else frame.to_numpy(float), unknown


def _frame(X: Any, categories: dict[int, pd.Index]) -> pd.DataFrame | None:
    """Any library's data frame as pandas'. An array is one only for a model with categories."""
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
