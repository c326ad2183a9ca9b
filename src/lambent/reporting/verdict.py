"""The results in plain sentences. Every score in them is a mean over the seeds."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.prognostics import CYCLES_ONLY, MONITOR, leading_method
from lambent.evaluation.protocols import PROTOCOLS, strictest
from lambent.evaluation.resampling import NO_DIFFERENCE
from lambent.evaluation.scores import BOOSTING, KNN, PAPERS_MODEL
from lambent.findings import config_warnings
from lambent.reporting.formats import aligned, listed

Tables = Mapping[str, pd.DataFrame]
_FEW_ROWS = 20
_PHRASES = {
    "better": "is clearly better than",
    "worse": "is clearly worse than",
    NO_DIFFERENCE: f"shows {NO_DIFFERENCE} from",
}
_OPPOSITE = {"better": "worse", "worse": "better", NO_DIFFERENCE: NO_DIFFERENCE}


def _r2(row: Any) -> str:
    if not np.isfinite(row["r2_low"]):
        return f"R² {row['r2']:.2f}"
    return f"R² {row['r2']:.2f} (95% interval {row['r2_low']:.2f} to {row['r2_high']:.2f})"


def _of(table: pd.DataFrame, **keys: str) -> pd.DataFrame:
    return table[(table[list(keys)] == list(keys.values())).all(axis=1)]


def verdict(record: Mapping[str, Any], tables: Tables, skipped: Mapping[str, str]) -> list[str]:
    """Under the protocol nearest to real use, of the first feature set that beats the mean."""
    config, protocol = record["config"], strictest(tables["summary"]["protocol"])
    situation, strict = PROTOCOLS[protocol].situation, _of(tables["summary"], protocol=protocol)
    skilled = _of(strict, against_mean="better")
    sets = [name for name in config["feature_sets"] if name in set(skilled["feature_set"])]
    feature_set = (sets or config["feature_sets"])[0]
    own = {
        name: _of(table, feature_set=feature_set)
        for name, table in tables.items()
        if "feature_set" in table
    }
    rows, sentences = _of(strict, feature_set=feature_set).set_index("model"), []
    if not sets:
        sentences.append(
            f"No model clearly beats the mean of the training labels {situation[0].lower()}"
            f"{situation[1:]}, so the ranking below says little."
        )
    if record["simulated"]:
        sentences.append("The data is simulated, so these scores say nothing of real parts.")
    if (seeds := rows["seeds"].max()) > 1:
        sentences.append(f"Each score is a mean over {seeds} seeds.")
    sentences += _ranking(rows, f"{situation}, with the {feature_set} features", config)
    if (tested := rows["rows"].max()) < _FEW_ROWS:
        sentences.append(
            f"That is on only {tested} test row{'s' * int(tested > 1)}, too few to rely on."
        )
    if MONITOR in rows.index:
        sentences.append(
            f"{MONITOR}, which is what lambent fit does, reaches {_r2(rows.loc[MONITOR])}. It sees "
            "each coupon's cycles and history, which the other models do not."
        )
    main = config["reference"] if config["reference"] in rows.index else str(rows["mse"].idxmin())
    sentences += _caveats(rows.loc[main], main, own["summary"], protocol, config["coverage"])
    sentences += _wide_intervals(strict, config["target"])
    sentences += _claims(own["claims"], protocol)
    sentences += _time_claim(_of(own["timings"], protocol=protocol))
    sentences += _feature_sets(_of(tables["feature_set_summary"], protocol=protocol))
    sentences += _learning(_of(own["learning_curve"], model=main))
    sentences += _life(own["life_scores"])
    sentences += [f"The {name} protocol was skipped: {reason}." for name, reason in skipped.items()]
    if config["effort"] != "full" and not tables["hyperparameters"].empty:
        sentences.append(
            f"The searches were narrowed and short (effort {config['effort']}); tuned models "
            "may do better at full effort."
        )
    return sentences + [f"Warning: {own}." for own in config_warnings(tables["corrections"])]


def _ranking(rows: pd.DataFrame, situation: str, config: Mapping[str, Any]) -> Iterator[str]:
    best, reference = str(rows["mse"].idxmin()), config["reference"]
    yield (
        f"{situation}, {best} predicts {config['target']} with the least error: "
        f"{_r2(rows.loc[best])}, mean absolute error {rows['mae'][best]:.3g}."
    )
    if reference not in rows.index:
        return
    if best != reference:
        untuned = reference not in config["efforts"][config["effort"]]["search"]
        yield f"{reference}{', with nothing tuned,' * untuned} reaches {_r2(rows.loc[reference])}."
    for word, phrase in _PHRASES.items():
        if len(names := rows.index[rows["verdict"] == _OPPOSITE[word]]):
            yield f"{reference} {phrase} {listed(names)}."


def _caveats(
    row: Any, model: str, scores: pd.DataFrame, protocol: str, coverage: float
) -> Iterator[str]:
    shuffled = _of(scores, protocol="random", model=model)["r2"]
    if protocol != "random" and len(shuffled):
        reason = (
            "; a shuffled split can reward finding a repeat of the test recording"
            if shuffled.iloc[0] > row["r2"]
            else ""
        )
        yield (
            f"On shuffled rows {model} scores R² {shuffled.iloc[0]:.3f}, against {row['r2']:.3f} "
            f"here{reason}."
        )
    if np.isfinite(row["r2_without_baselines"]) and row["mse_without_baselines"] != row["mse"]:
        yield (
            f"Without the baseline recordings, which give their label away, {model}'s R² is "
            f"{row['r2_without_baselines']:.2f}."
        )
    if np.isfinite(row["coverage"]):
        wide = f", and were {row['width']:.3g} wide on average" * bool(np.isfinite(row["width"]))
        held = f"held {row['coverage']:.0%} of the true values"
        yield f"{model}'s {coverage:.0%} intervals {held}{wide}."


def _wide_intervals(rows: pd.DataFrame, target: str) -> Iterator[str]:
    sets = rows["feature_set"].nunique()
    shares = [
        f"{float(format(100 * row.too_wide, '.2g')):g}% of {row.model}'s"
        + f" with the {row.feature_set} features" * (sets > 1)
        for row in rows[rows["too_wide"] > 0].itertuples()
    ]
    if shares:
        yield (
            f"Some intervals are wider than the whole range of {target}, and so say nothing: "
            f"{listed(shares)}."
        )


def _claims(table: pd.DataFrame, protocol: str) -> Iterator[str]:
    """The paper's two claims on accuracy, here and on shuffled rows if the answer differs there."""

    def answer(rows: pd.DataFrame, verb: str) -> str:
        words = set(rows["verdict"])
        if verb == "beat":
            opening = {"better": "Yes", "worse": "No"}.get(words.pop(), "Not clearly")
        else:
            opening = "No" if "worse" in words else "Yes" if words == {"better"} else "Possibly"
        rivals = rows.groupby("verdict", sort=False)["rival"].agg(listed)
        return f"{opening}: it " + listed(
            f"{_PHRASES[str(word)]} {names}" for word, names in rivals.items()
        )

    for verb, what, rivals in (("beat", "tuned kNN", [KNN]), ("match", "tuned boosting", BOOSTING)):
        own = table[table["rival"].isin(rivals)]
        here, shuffled = _of(own, protocol=protocol), _of(own, protocol="random")
        if len(here):
            text = f"Does the paper's maximum entropy {verb} {what}? {answer(here, verb)}."
            if len(shuffled) and answer(shuffled, verb) != answer(here, verb):
                text += f" And on shuffled rows? {answer(shuffled, verb)}."
            yield text


def _time_claim(timings: pd.DataFrame) -> Iterator[str]:
    has_cpu = timings["total_cpu_s"].notna().all()
    totals = timings.groupby("model")["total_cpu_s" if has_cpu else "total_s"].mean()
    tuned = totals[timings["model"][timings["tune_s"] > 0].unique()]
    if PAPERS_MODEL in totals and len(tuned):
        ours = totals[PAPERS_MODEL]
        opening = "Yes" if ours < tuned.min() else "No" if ours >= tuned.max() else "Against some"
        ends = dict.fromkeys(
            f"{tuned[own]:.3g} for {own}" for own in (tuned.idxmin(), tuned.idxmax())
        )
        yield (
            f"Does the paper's maximum entropy save time? {opening}: a fold takes it {ours:.2g} "
            f"{'CPU ' * bool(has_cpu)}seconds, against {' to '.join(ends)} with tuning."
        )


def _feature_sets(table: pd.DataFrame) -> Iterator[str]:
    for (name, base), rows in table.groupby(["feature_set", "against"], sort=False):
        counts, own, other = (
            Counter(rows["verdict"]),
            *(rows[f"r2_{one}"].median() for one in (name, base)),
        )
        yield (
            f"Over {len(rows)} model{'s' * (len(rows) > 1)}, the median R² is {own:.2f} with the "
            f"{name} features and {other:.2f} with the {base} features: clearly better for "
            f"{counts['better']}, clearly worse for {counts['worse']}, and {NO_DIFFERENCE} for "
            f"{counts[NO_DIFFERENCE]}."
        )


def _learning(curve: pd.DataFrame) -> Iterator[str]:
    if len(curve):
        points = (f"{row.r2:.2f} with {row.training_coupons}" for row in curve.itertuples())
        model = curve["model"].iloc[0]
        yield f"On held-out coupons, {model}'s R² by the coupons it trained on is {listed(points)}."


def _life(table: pd.DataFrame) -> Iterator[str]:
    if len(table):
        each = table.groupby(["method", "seed"])["alpha_lambda_50"].agg(["sum", "count"])
        halfway, method = each.groupby("method").mean().round(1), leading_method(table)
        yield (
            "Halfway through life, the remaining cycles were within 20% of the truth for "
            f"{halfway['sum'][method]:g} of {halfway['count'][method]:g} coupons by {method}, "
            f"against {halfway['sum'][CYCLES_ONLY]:g} from the cycle count alone."
        )


def summary(record: Mapping[str, Any], tables: Tables, skipped: Mapping[str, str]) -> str:
    """For the terminal: R² of every model, and the verdict."""
    scores = tables["summary"]
    cells = scores.assign(
        r2=[cell.replace("−", "-") for cell in aligned(scores["r2"], scores["r2_sd"], 3)]
    )
    wide = cells.pivot_table("r2", "model", ["feature_set", "protocol"], "first", sort=False)
    title = f"R² for {record['config']['target']}" + " on simulated data" * record["simulated"]
    if (seeds := scores["seeds"].max()) > 1:
        title += f", mean ± SD over {seeds} seeds"
    return "\n".join([title, wide.to_string(na_rep=""), "", *verdict(record, tables, skipped), ""])
