"""Keeps a short row for every recording of a coupon, in arrays that are quick to store."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lambent.baselines.measures import padded
from lambent.baselines.undamaged import Measure
from lambent.detection.judgement import Judgement, lost_share
from lambent.findings import FindingKind
from lambent.signals.paths import paths_of


@dataclass(frozen=True)
class Ledger:
    """Columns of equal length, one of which is each row's `turn`. Some are (row, path)."""

    columns: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns.get("turn", ()))

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def extended(self, rows: Sequence[Mapping[str, Any]]) -> "Ledger":
        if not rows:
            return self
        columns = {}
        for name, last in rows[-1].items():
            old = [self.columns[name]] if len(self) else []
            if isinstance(last, np.ndarray):
                parts = [*old, *(row[name][None] for row in rows)]
                columns[name] = np.vstack([padded(part, len(last)) for part in parts])
            else:
                columns[name] = np.concatenate([*old, [row[name] for row in rows]])
        return Ledger(columns)

    def taken(self, rows: np.ndarray) -> "Ledger":
        """Return the ledger of these rows, which are places or a mask."""
        return Ledger({name: values[rows] for name, values in self.columns.items()})

    def before(self, turn: int) -> "Ledger":
        return self.taken(self["turn"] < turn) if len(self) else self


def row_of(judgement: Judgement) -> dict[str, Any]:
    """Return a judgement's row. Those before `turn` are the columns of the table of verdicts."""
    path, row, is_read = judgement.path, judgement.row, judgement.is_read
    has_figures = bool(np.isfinite(judgement.severity))
    losses, slowings = lost_share(np.maximum(-judgement.totals[0], 0)), judgement.totals[1]
    peak_mm = (judgement.map and judgement.map.peak_mm) or (np.nan, np.nan)
    scatter = "scatter" if judgement.knows_scatter else "floor"
    return {
        "cycles": float(judgement.cycles),
        "file": judgement.file,
        "index": losses[path] if has_figures else np.nan,
        "threshold": lost_share(judgement.thresholds[Measure.LOSS])[path]
        if has_figures
        else np.nan,
        "alarm": bool(judgement.alarming.any()),
        "path": paths_of(judgement.channels).names[path] if has_figures else "",
        "cause": judgement.cause,
        "growth_per_1000_cycles": float(judgement.growth.slope),
        "caution": judgement.caution,
        "transducers": "; ".join(judgement.transducers),
        "unheard": "; ".join(judgement.unheard),
        "threshold_from": scatter if is_read else "",
        "undamaged_recordings": judgement.baselines if is_read else 0,
        "findings": "",
        "verdict": judgement.verdict.value,
        "change": judgement.measure.name.lower() if has_figures else "",
        "severity": judgement.severity,
        "growth_error": float(judgement.growth.error),
        "slowing": slowings[path] if has_figures else np.nan,
        "since_cycles": float(judgement.since_cycles),
        "event": str(judgement.event),
        "serves_as_baseline": bool(row and row.is_undamaged),
        "turn": judgement.turn,
        "rank": judgement.verdict.rank,
        "is_read": is_read,
        "is_listed": row is not None,
        "is_unreadable": any(one.kind == FindingKind.UNREADABLE for one in judgement.findings),
        "is_simulated": bool(row and row.simulated),
        "signals": row.signals if row else "",
        "series": judgement.series,
        "peak_x_mm": peak_mm[0],
        "peak_y_mm": peak_mm[1],
        "place_error_mm": judgement.map.error_mm if judgement.map else np.nan,
        "map_method": judgement.map.method if judgement.map else "",
        "losses": np.where(judgement.is_heard, losses, np.nan),
        "slowings": np.where(judgement.is_heard, slowings, np.nan),
        "severities": judgement.severities,
        "alarming": judgement.alarming.any(axis=0).astype(float),
    }


def finding_rows(judgements: Iterable[Judgement]) -> list[dict[str, Any]]:
    """Return a row of plain text for each of these judgements' findings."""
    return [
        {"turn": judgement.turn} | {name: str(value) for name, value in vars(finding).items()}
        for judgement in judgements
        for finding in judgement.findings
    ]
