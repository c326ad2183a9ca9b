"""Sums up a run's results in at most seven lines. Every score is a mean over the seeds."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.prognostics import MONITOR
from lambent.evaluation.protocols import protocol_named, strictest
from lambent.evaluation.resampling import NO_DIFFERENCE
from lambent.evaluation.scores import BEST, BOOSTING, KNN, PAPERS_MODEL
from lambent.findings import config_warnings
from lambent.reporting.formats import aligned, listed
from lambent.schema import FEATURE_SETS

Tables = Mapping[str, pd.DataFrame]
PHRASES = {
    "better": "is clearly better than",
    "worse": "is clearly worse than",
    NO_DIFFERENCE: f"shows {NO_DIFFERENCE} from",
}
_FEW_ROWS = 20


def with_interval(row: Any) -> str:
    """Return a row's R² as text, with its 95% interval if it has one."""
    if not np.isfinite(row["r2_low"]):
        return f"R² {row['r2']:.2f}"
    return f"R² {row['r2']:.2f} (95% interval {row['r2_low']:.2f} to {row['r2_high']:.2f})"


def rows_of(table: pd.DataFrame, **keys: str) -> pd.DataFrame:
    """Return the rows in which each named column has the given value."""
    return table[(table[list(keys)] == list(keys.values())).all(axis=1)]


def best_of(scores: pd.DataFrame) -> Any:
    """Return the row with the least MSE under the protocol nearest to real use."""
    return rows_of(scores, protocol=strictest(scores["protocol"]), against_best=BEST).iloc[0]


def conclusions(record: Mapping[str, Any], tables: Tables) -> list[str]:
    """Return the best model, whether its lead is clear, and the answers to the paper's claims."""
    best = best_of(tables["summary"])
    rows = rows_of(tables["summary"], protocol=best["protocol"]).sort_values("mse")
    where = protocol_named(best["protocol"]).situation + (
        " (simulated data)" if record["simulated"] else ""
    )
    few = f", on only {best['rows']} test row{'s' if best['rows'] > 1 else ''}"
    return [
        f"{where}, the best for {record['config']['target']} is {named(best, record)}: "
        f"{with_interval(best)}{few if best['rows'] < _FEW_ROWS else ''}.",
        _lead(best, rows, record),
        *_what_fit_does(rows, record),
        *_claims(tables, best["protocol"], record),
        *_settings_matter(rows_of(tables["ablations"], protocol=best["protocol"]), record),
    ]


def _claims(tables: Tables, protocol: str, record: Mapping[str, Any]) -> Iterator[str]:
    """Yield each of the paper's claims with its answer, and that under the paper's protocol."""

    def answers(name: str) -> dict[str, str]:
        timings = _paper_feature_rows(rows_of(tables["timings"], protocol=name))
        accuracy = _accuracy_claims(rows_of(tables["claims"], protocol=name), record)
        return dict([*accuracy, *_time_claim(timings)])

    shuffled = answers("random") if protocol != "random" else {}
    for claim, answer in answers(protocol).items():
        line = f"Does the paper's maximum entropy {claim}? {answer}"
        yield (
            f"{line} On shuffled rows, as in the paper? {shuffled[claim]}"
            if claim in shuffled
            else line
        )


def _settings_matter(table: pd.DataFrame, record: Mapping[str, Any]) -> Iterator[str]:
    """Yield whether the settings of the paper's estimator matter, from one protocol's ablations."""
    rows = _paper_feature_rows(rows_of(table, model=PAPERS_MODEL)).dropna(subset="r2")
    if rows.empty:
        return
    clear = rows["setting"][rows["verdict"] != NO_DIFFERENCE].unique()
    spans = listed(
        f"from {scores.min():.2f} to {scores.max():.2f} with its {setting}"
        for setting, scores in rows.groupby("setting", sort=False)["r2"]
    )
    opening = f"Yes, clearly its {listed(clear)}" if len(clear) else "Not clearly"
    yield (
        f"Do the settings of the paper's maximum entropy matter? {opening}:"
        f"{_features(rows.iloc[0], record)} its R² runs {spans}."
    )


def named(row: Any, record: Mapping[str, Any]) -> str:
    """Return the name of a row's model, with its feature set."""
    return f"{row['model']}{_features(row, record)}"


def _features(row: Any, record: Mapping[str, Any]) -> str:
    """Return the words that name a row's feature set. A ready table's only set needs none."""
    return "" if record.get("is_table") else f" with the {row['feature_set']} features"


def _lead(best: Any, rows: pd.DataFrame, record: Mapping[str, Any]) -> str:
    """Return a sentence on whether the best model clearly beats the mean and the runner-up."""
    beats = best["against_mean"] == "better"
    opening = "It clearly beats" if beats else "It does not clearly beat"
    rivals = rows[~rows["model"].isin([best["model"], "mean"])]
    if rivals.empty:
        return f"{opening} the mean of the training labels."
    second = rivals.iloc[0]
    leads = second["against_best"] == "worse"
    joint = {(True, True): "and", (True, False): "but not", (False, False): "nor"}
    return (
        f"{opening} the mean of the training labels, {joint.get((beats, leads), 'but does beat')} "
        f"the runner-up, {named(second, record)} (R² {second['r2']:.2f})."
    )


def _what_fit_does(rows: pd.DataFrame, record: Mapping[str, Any]) -> Iterator[str]:
    """Yield a sentence on the score of the model that `lambent fit` would make.

    `lambent fit` takes the refined features of recordings, and a ready table as it is.
    """
    monitor_rows = rows_of(rows, model=MONITOR)
    fits = (
        monitor_rows
        if record.get("is_table")
        else rows_of(monitor_rows, feature_set=FEATURE_SETS[1])
    )
    if len(fits):
        yield (
            f"lambent fit is {named(fits.iloc[0], record)}, which also sees cycles and history: "
            f"R² {fits['r2'].iloc[0]:.2f}."
        )
    elif len(monitor_rows):
        yield (
            f"{MONITOR} also sees cycles and history. lambent fit uses the refined features, which "
            "did not run."
        )


def _paper_feature_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the paper's features, or else of the first set."""
    first = sorted(table["feature_set"].unique(), key=lambda name: name != FEATURE_SETS[0])[:1]
    return table[table["feature_set"].isin(first)]


def _accuracy_claims(table: pd.DataFrame, record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the paper's two claims on accuracy with their answers, from one protocol's `claims`."""
    table = _paper_feature_rows(table)
    for verb, what, names in (("beat", "tuned kNN", [KNN]), ("match", "tuned boosting", BOOSTING)):
        rows = table[table["rival"].isin(names)]
        if not (words := set(rows["verdict"])):
            continue
        if verb == "beat":
            opening = {"better": "Yes", "worse": "No"}.get(words.pop(), "Not clearly")
        else:
            opening = "No" if "worse" in words else "Yes" if words == {"better"} else "Possibly"
        rivals = rows.groupby("verdict", sort=False)["rival"].agg(listed)
        outcomes = listed(
            f"{PHRASES[str(word)]} {rival_names}" for word, rival_names in rivals.items()
        )
        yield f"{verb} {what}", f"{opening}:{_features(rows.iloc[0], record)} it {outcomes}."


def _time_claim(timings: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield the paper's claim that maximum entropy saves time, with its answer."""
    has_cpu = timings["total_cpu_s"].notna().all()
    totals = timings.groupby("model")["total_cpu_s" if has_cpu else "total_s"].mean()
    tuned = totals[timings["model"][timings["tune_s"] > 0].unique()]
    if PAPERS_MODEL in totals and len(tuned):
        maxent_s = totals[PAPERS_MODEL]
        opening = (
            "Yes" if maxent_s < tuned.min() else "No" if maxent_s >= tuned.max() else "Against some"
        )
        ends = dict.fromkeys(
            f"{tuned[model]:.3g} for {model}" for model in (tuned.idxmin(), tuned.idxmax())
        )
        yield (
            "save time",
            f"{opening}: a fold takes it {maxent_s:.2g} {'CPU ' if has_cpu else ''}seconds, "
            f"against {' to '.join(ends)} with tuning.",
        )


def cautions(tables: Tables, skipped: Mapping[str, str]) -> list[str]:
    """Return what the config asked for and did not get."""
    return [
        *(f"The {name} protocol was skipped: {reason}." for name, reason in skipped.items()),
        *(f"Warning: {warning}." for warning in config_warnings(tables["corrections"])),
    ]


def summary(record: Mapping[str, Any], tables: Tables, skipped: Mapping[str, str]) -> str:
    """Return the text for the terminal: every model's R², the conclusions and any cautions."""
    scores = tables["summary"]
    cells = scores.assign(
        r2=[cell.replace("−", "-") for cell in aligned(scores["r2"], scores["r2_sd"], 3)]
    )
    wide = cells.pivot_table("r2", "model", ["feature_set", "protocol"], "first", sort=False)
    title = f"R² for {record['config']['target']}" + (
        " on simulated data" if record["simulated"] else ""
    )
    if (seeds := scores["seeds"].max()) > 1:
        title += f", mean ± SD over {seeds} seeds"
    parts = [
        [title, wide.to_string(na_rep="")],
        conclusions(record, tables),
        cautions(tables, skipped),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"
