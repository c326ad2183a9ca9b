"""Estimates for new recordings, each with its interval and its reason."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.source import Source
from lambent.features.gaps import gaps_filled
from lambent.features.quality import OTHER_WAVE
from lambent.maxent.explanation import Explanation
from lambent.monitor.inputs import dataset_for, features_for, unseen_flags
from lambent.monitor.model import SavedModel
from lambent.monitor.sentences import SUPPLY_BASELINE, index_name
from lambent.prognosis.cautions import Caution
from lambent.prognosis.life import REMAINING_COLUMNS
from lambent.schema import IDENTITY, Dataset, Finding, findings_table

NEIGHBOURS_NAMED = 3
# The kinds of finding that bear on an estimate, and so are warnings too.
SERIOUS = [
    "missing baseline", "odd baseline", Caution.LATE_BASELINE, "unreadable", "sampling",
    "channels", "missing channel", "dead channel", "frequency", "reversed", "signal",
]  # fmt: skip
_OTHER_TRAINING_FREQUENCY = 1.15


@dataclass(frozen=True)
class Estimates:
    """`departures` is each recording's features less the training recordings' mean."""

    table: pd.DataFrame
    explanations: list[Explanation]
    departures: np.ndarray
    dataset: Dataset

    @property
    def warnings(self) -> pd.DataFrame:
        """The serious findings, with a `sentence` each. A late baseline comes first."""
        found = self.dataset.findings
        found = found[found["kind"].isin(SERIOUS)]
        found = found.sort_values(
            "kind", key=lambda kind: kind != Caution.LATE_BASELINE, kind="stable"
        )
        return found.assign(sentence=found["file"] + ": " + found["detail"])


def estimate(model: SavedModel, source: Source, config: Mapping[str, Any]) -> Estimates:
    """No label and no life of the new coupons is read."""
    facts, monitor = model.facts, model.monitor
    dataset = dataset_for(facts, source, None, config)
    features, rows = features_for(facts, dataset, source), dataset.rows
    retuned = _at_another_frequency(model, rows)
    rows = rows.assign(faulty=rows.get("faulty", False) | retuned)
    found = monitor.estimate(rows, features, facts.settings["coverage"])
    table = rows[IDENTITY].join(found.round(dict.fromkeys(REMAINING_COLUMNS, 0)))
    findings = pd.concat(
        [dataset.findings, _coupon_findings(model, rows, table, retuned)], ignore_index=True
    )
    x = gaps_filled(features.to_numpy(), model.medians)
    explanations = monitor.estimator.explain(x)
    departures = x - gaps_filled(model.x[model.labelled], model.medians).mean(axis=0)
    files = model.rows["file"].to_numpy()[model.labelled]
    table["out_of_range"] |= unseen_flags(model, dataset).any(axis=1)
    table["neighbours"] = [_named(files, why) for why in explanations]
    table["findings"] = _kinds(findings, rows)
    for name in ("damage_index", "caution"):  # after the columns that older programs count on
        table[name] = table.pop(name)
    if rows["simulated"].any() or facts.simulated:
        table["data"] = "simulated" if rows["simulated"].any() else "simulated model"
    estimates = Estimates(table, explanations, departures, replace(dataset, findings=findings))
    follows_index = monitor.prognosis and monitor.prognosis.learned_share < 1
    table.attrs = {
        "target": facts.target,
        "coverage": facts.settings["coverage"],
        "index": index_name(facts, monitor.prognosis)
        if monitor.prognosis and follows_index
        else None,
        "from_recordings": source.kind != "table",
        "warnings": list(estimates.warnings["sentence"]),
    }
    return estimates


def _at_another_frequency(model: SavedModel, rows: pd.DataFrame) -> np.ndarray:
    """The rows whose reference was excited at a frequency that no training coupon's was."""
    known = model.rows["frequency_khz"].dropna().unique()
    if "frequency_khz" not in rows or not len(known):
        return np.zeros(len(rows), bool)
    apart = np.abs(np.log(rows["frequency_khz"].to_numpy(float)[:, None] / known)).min(axis=1)
    return apart > np.log(np.where(rows["excited"], _OTHER_TRAINING_FREQUENCY, OTHER_WAVE))


def _coupon_findings(
    model: SavedModel, rows: pd.DataFrame, table: pd.DataFrame, retuned: np.ndarray
) -> pd.DataFrame:
    """What only the model can find wrong with a coupon, said of its first recording."""
    usual_khz = model.rows["frequency_khz"].median()
    late = table["caution"] == Caution.LATE_BASELINE
    found = [
        Finding(
            row["coupon"],
            row["file"],
            Caution.LATE_BASELINE.value,
            "flagged",
            f"it serves as the baseline, but most training coupons were clearly damaged by "
            f"{row['cycles']:,.0f} cycles. {SUPPLY_BASELINE}",
        )
        for _, row in _firsts(rows[late]).iterrows()
    ]
    found += [
        Finding(
            row["coupon"],
            row["file"],
            "frequency",
            "flagged",
            f"the burst's frequency is about {row['frequency_khz']:.0f} kHz, but the model was "
            f"fitted at {usual_khz:.0f} kHz",
        )
        for _, row in _firsts(rows[retuned]).iterrows()
    ]
    return findings_table(found)


def _firsts(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("cycles", kind="stable").drop_duplicates("coupon")


def _named(files: np.ndarray, why: Explanation) -> str:
    heaviest = zip(why.rows[:NEIGHBOURS_NAMED], why.weights, strict=False)
    return "; ".join(f"{files[row]} ({weight:.0%})" for row, weight in heaviest)


def _kinds(findings: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """One file may hold the signals of several coupons."""
    keys = ["coupon", "file"]
    kinds = findings.groupby(keys)["kind"].agg(lambda own: "; ".join(own.unique())).to_dict()
    found = [kinds.get(key, "") for key in rows[keys].itertuples(index=False, name=None)]
    return pd.Series(found, rows.index, str)
