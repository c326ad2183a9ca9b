"""Estimates for new recordings, each with its interval and its reason."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.source import Source
from lambent.features.coupon import Measured
from lambent.features.gaps import gaps_filled
from lambent.features.quality import OTHER_WAVE
from lambent.maxent.explanation import Explanation
from lambent.monitor.findings import kinds_by_row, serious
from lambent.monitor.inputs import dataset_for, features_for, measured_for, unseen_flags
from lambent.monitor.model import SavedModel
from lambent.monitor.sentences import SUPPLY_BASELINE, index_name
from lambent.prognosis.alarms import alarms_of
from lambent.prognosis.cautions import Caution
from lambent.prognosis.life import REMAINING_COLUMNS
from lambent.prognosis.monitor import READING_COLUMNS
from lambent.schema import FEATURE_SETS, IDENTITY, Dataset, Finding, findings_table

NEIGHBOURS_NAMED = 3
_OTHER_TRAINING_FREQUENCY = 1.15


@dataclass(frozen=True)
class Estimates:
    """`departures` is each recording's features less the training recordings' mean."""

    table: pd.DataFrame
    explanations: list[Explanation]
    departures: np.ndarray
    dataset: Dataset
    measured: list[Measured]

    @property
    def warnings(self) -> pd.DataFrame:
        return serious(self.dataset.findings)


def estimate(
    model: SavedModel, source: Source, config: Mapping[str, Any], views: bool = False
) -> Estimates:
    """No label and no life of the new coupons is read. `views` keeps the traces for a page."""
    facts, monitor = model.facts, model.monitor
    measured = measured_for(facts, source, config, views)
    dataset = dataset_for(facts, source, measured, None, config)
    features, rows = features_for(facts, dataset, source), dataset.rows
    retuned = _at_another_frequency(model, rows)
    rows = rows.assign(faulty=rows.get("faulty", False) | retuned)
    found = _states(model, source, measured, rows, features, config)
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
    table["findings"] = kinds_by_row(findings, rows)
    for name in ("damage_index", "caution"):  # after the columns that older programs count on
        table[name] = table.pop(name)
    if measured:
        alarms = [alarms_of(own, **config["watch"]) for own in measured if own.rows]
        table["cause"] = [cause for own in alarms for cause in own.table["cause"]]
    if rows["simulated"].any() or facts.simulated:
        table["data"] = "simulated" if rows["simulated"].any() else "simulated model"
    estimates = Estimates(
        table, explanations, departures, replace(dataset, findings=findings), measured
    )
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


def _states(
    model: SavedModel,
    source: Source,
    measured: list[Measured],
    rows: pd.DataFrame,
    features: pd.DataFrame,
    config: Mapping[str, Any],
) -> pd.DataFrame:
    """The state is always compensated. A single reading is of `features`, as the model learned."""
    facts, coverage, freed = model.facts, model.facts.settings["coverage"], features
    if measured and facts.feature_set not in facts.settings.get("compensated", ()):
        dataset = dataset_for(facts, source, measured, None, config, FEATURE_SETS)
        freed = features_for(facts, dataset, source)
    found = model.monitor.estimate(rows, freed, coverage)
    if not np.allclose(freed, features, rtol=1e-9, atol=1e-12, equal_nan=True):
        alone = model.monitor.read(features, coverage)
        found[READING_COLUMNS] = alone[READING_COLUMNS]
        found["out_of_range"] |= alone["out_of_range"]
    return found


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
