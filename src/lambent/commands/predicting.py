"""Makes estimates for new recordings, each with its interval and its reason."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.inputs import dataset_for, features_for, measured_for, unseen_flags
from lambent.constants import FAR_C, OTHER_WAVE
from lambent.data.labels import whole_if_possible
from lambent.data.source import Source
from lambent.detection.cautions import cautioned
from lambent.detection.followed import Followed
from lambent.detection.judgement import Judgement
from lambent.detection.mapping import Maps
from lambent.detection.verdicts import Judge
from lambent.detection.watch import Watch
from lambent.errors import InputError
from lambent.features.gaps import gaps_filled
from lambent.features.measured import Measured, listed_order
from lambent.findings import Finding, FindingKind, findings_table
from lambent.maxent.explanation import Explanation
from lambent.prognosis.damage_model import READING_COLUMNS
from lambent.prognosis.index import PHYSICAL
from lambent.prognosis.outlook import Outlook
from lambent.prognosis.predictions import NEIGHBOURS_NAMED, Estimates
from lambent.prognosis.saved_model import Facts, SavedModel
from lambent.reporting.coupon.predict_sentences import SUPPLY_BASELINE, course_sentence, index_name
from lambent.reporting.coupon.warnings import kinds_by_row, serious
from lambent.schema import FEATURE_SETS, IDENTITY, Entry
from lambent.schema.states import REMAINING_COLUMNS, STATE_COLUMNS

_OTHER_TRAINING_FREQUENCY = 1.15
_NOTABLE_GUESS = 0.05
# What only the model can know against a clear verdict.
_DOUBTS = {
    FindingKind.LATE_BASELINE: "most training coupons were damaged by its first checkpoint",
    FindingKind.OWN_BASELINE: "it is its own baseline, and may already be damaged",
    FindingKind.NO_READING: "the model can use no recording of this checkpoint",
    FindingKind.DRIFT: "no baseline shows the drift at this temperature, which may hide damage",
}


def estimate(
    outlook: Outlook, source: Source, config: Mapping[str, Any], views: bool = False
) -> Estimates:
    """Estimate the target at each new recording, with its interval, explanation and verdict.

    No label and no life of the new coupons is read. `views` keeps the traces for a page.
    """
    model = outlook.model
    facts, damage_model = model.facts, model.damage_model
    rate, floor = config["watch"]["false_alarm_rate"], config["watch"]["floor"]
    judges = {name: Judge(rate, floor) for name in source.coupons}
    measured = measured_for(facts, source, config, views, judges)
    dataset = dataset_for(facts, source, measured, None, config)
    features, rows = features_for(facts, dataset, source), dataset.rows
    retuned = _at_another_frequency(model, rows)
    rows = outlook.with_stresses(rows, source.name).assign(faulty=rows["faulty"] | retuned)
    states = _states(model, source, measured, rows, features, config)
    grounds = {
        FindingKind.DRIFT: _may_hide_in_drift(measured) if measured else False,
        FindingKind.NO_SKILL: not facts.has_skill,
        FindingKind.NO_GAIN: not facts.beats_the_cycles,
    }
    table = cautioned(rows[IDENTITY].join(states), grounds, damage_model.falls)
    table = outlook.applied(table, rows)
    model_findings = [*_coupon_findings(model, rows, table, retuned), *outlook.findings(rows)]
    findings = pd.concat([dataset.findings, findings_table(model_findings)], ignore_index=True)
    x = gaps_filled(features.to_numpy(), model.medians)
    explanations = damage_model.estimator.explain(x)
    departures = x - gaps_filled(model.x[model.labelled], model.medians).mean(axis=0)
    files = model.rows["file"].to_numpy()[model.labelled]
    table["out_of_range"] |= unseen_flags(model, dataset).any(axis=1)
    table["neighbours"] = [_neighbour_list(files, explanation) for explanation in explanations]
    table["findings"] = kinds_by_row(findings, rows)
    if not facts.beats_the_cycles:  # even where a weightier caution stands
        hidden = table["caution"] != FindingKind.NO_GAIN
        table.loc[hidden, "findings"] = (table["findings"] + f"; {FindingKind.NO_GAIN}").str.lstrip(
            "; "
        )
    watch = None
    if measured:
        doubts = iter(_doubts_of_the_model(table, grounds[FindingKind.DRIFT]))
        judged = {
            name: _doubting(judge.judgements, source.coupons[name], doubts)
            for name, judge in judges.items()
        }
        watch = _watch(facts, judged, config, bool(rows["nasa"].all()))
        table = _with_verdicts(table, watch, source, damage_model.falls)
        table = damage_model.reaching_undamaged(table)
    table = outlook.with_chances(table, rows)
    if rows["simulated"].any() or facts.simulated:
        table["data"] = "simulated" if rows["simulated"].any() else "simulated model"
    estimates = Estimates(table, explanations, departures, serious(findings), watch)
    follows_index = damage_model.prognosis and damage_model.prognosis.learned_share < 1
    table.attrs = {
        "target": facts.target,
        "coverage": facts.settings["coverage"],
        "index": index_name(facts, damage_model.prognosis)
        if damage_model.prognosis and follows_index
        else None,
        "limit": outlook.limit,
        "stress": outlook.stress,
        "within": outlook.within,
        "index_course": _index_course(model, rows, features),
        "beats_the_cycles": facts.beats_the_cycles,
        "at_last_stress": damage_model.curve is not None and outlook.stress is None,
        "from_recordings": source.kind != "table",
        "has_skill": facts.has_skill,
        "warnings": list(estimates.warnings["sentence"]),
    }
    return estimates


def _index_course(model: SavedModel, rows: pd.DataFrame, features: pd.DataFrame) -> dict[str, str]:
    """Return in words how each coupon's index has gone, if that is one of its features."""
    prognosis = model.damage_model.prognosis
    if not prognosis or (column := prognosis.readers.index.column) == PHYSICAL:
        return {}
    values = features.iloc[:, column].groupby([rows["coupon"], rows["cycles"]]).mean().dropna()
    return {
        str(coupon): course_sentence(features.columns[column], own.iloc[0], own.iloc[-1])
        for coupon, own in values.groupby(level=0)
    }


def _states(
    model: SavedModel,
    source: Source,
    measured: list[Measured],
    rows: pd.DataFrame,
    features: pd.DataFrame,
    config: Mapping[str, Any],
) -> pd.DataFrame:
    """Return each row's state and its prediction from that recording alone.

    The state always uses compensated features. The prediction uses `features`, which are in the
    form that the model learned from.
    """
    facts, coverage, compensated = model.facts, model.facts.settings["coverage"], features
    if measured and facts.feature_set not in facts.settings["compensated"]:
        dataset = dataset_for(facts, source, measured, None, config, FEATURE_SETS)
        compensated = features_for(facts, dataset, source)
    states = model.damage_model.estimate(rows, compensated, coverage)
    if not np.allclose(compensated, features, rtol=1e-9, atol=1e-12, equal_nan=True):
        alone = model.damage_model.read(features, coverage)
        states[READING_COLUMNS] = alone[READING_COLUMNS]
        states["out_of_range"] |= alone["out_of_range"]
    return states


def _doubting(
    judgements: list[Judgement], listed: Sequence[Entry], doubts: Iterator[list[Finding]]
) -> list[Judgement]:
    """Return a coupon's judgements with the next doubts, which follow its listed recordings."""
    read = [judgement for judgement in judgements if judgement.row]
    order = listed_order([judgement.file for judgement in read], listed)
    further = {read[place].turn: next(doubts) for place in order}
    return [judgement.doubting(further.get(judgement.turn, ())) for judgement in judgements]


def _watch(
    facts: Facts, judged: Mapping[str, list[Judgement]], config: Mapping[str, Any], is_nasas: bool
) -> Watch:
    """Map the coupons as `watch` does, with the config's geometry or else the model's.

    A model may hold positions that would be refused today, and then gives no map.
    """

    def watch_with(geometry: Mapping[str, Any]) -> Watch:
        maps = Maps({**config, "geometry": geometry}, is_nasas)
        coupons = [
            Followed(name).extended(list(map(maps.mapped, own))) for name, own in judged.items()
        ]
        return Watch.of(coupons, maps, config["watch"])

    if config["geometry"]:
        return watch_with(config["geometry"])
    try:
        return watch_with(facts.settings["geometry"])
    except InputError as error:
        why = f"There is no damage map. In the model's {error}."
        return replace(watch_with({}), geometries=dict.fromkeys(judged, why))


def _may_hide_in_drift(measured: list[Measured]) -> np.ndarray:
    """Return the rows at a new temperature. The drift there is guessed, so may hide damage."""
    return np.array(
        [
            bool(change and (change.outside_c > FAR_C or change.guessed.min() < -_NOTABLE_GUESS))
            for coupon in measured
            for change in coupon.changes
        ]
    )


def _doubts_of_the_model(table: pd.DataFrame, in_drift: Any) -> list[list[Finding]]:
    """Return for each recording the model's cautions that bear on its verdict."""
    return [
        [
            Finding(kind, detail)
            for kind, detail in _DOUBTS.items()
            if kind == caution or (kind == FindingKind.DRIFT and has_drifted)
        ]
        for caution, has_drifted in zip(table["caution"], in_drift, strict=True)
    ]


def _with_verdicts(table: pd.DataFrame, watch: Watch, source: Source, falls: bool) -> pd.DataFrame:
    """Add `cause` and `verdict`, and a row for each checkpoint whose recordings are left out."""
    judged = watch.table(source.coupons)
    is_read = np.concatenate([np.sort(coupon.rows["is_listed"])[::-1] for coupon in watch.coupons])
    gaps = judged.loc[~is_read, IDENTITY].set_axis(range(len(table), len(judged)))
    if len(gaps):
        blank = {"neighbours": "", "findings": FindingKind.UNREADABLE.value, "life_bounded": False}
        gaps = gaps.assign(cycles=whole_if_possible(gaps["cycles"]), **blank)
        gaps = gaps.join(_last_states(table, gaps)).assign(
            **dict.fromkeys(REMAINING_COLUMNS, np.nan)
        )
        gaps = cautioned(gaps, {FindingKind.NO_READING: True}, falls).filter(table.columns)
        table = pd.concat([table, gaps]).iloc[np.argsort(np.argsort(~is_read, kind="stable"))]
    return table.assign(cause=judged["cause"].to_numpy(), verdict=judged["verdict"].to_numpy())


def _last_states(table: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """Return for each gap its coupon's latest state before it, which is empty if there is none."""
    both = pd.concat([table, gaps]).sort_values("cycles", kind="stable")
    return both.groupby("coupon")[STATE_COLUMNS].ffill().loc[gaps.index]


def _at_another_frequency(model: SavedModel, rows: pd.DataFrame) -> np.ndarray:
    """Return a mask of the rows whose baseline was excited at no training coupon's frequency."""
    known = model.rows["frequency_khz"].dropna().unique()
    if "frequency_khz" not in rows or not len(known):
        return np.zeros(len(rows), bool)
    apart = np.abs(np.log(rows["frequency_khz"].to_numpy(float)[:, None] / known)).min(axis=1)
    return apart > np.log(np.where(rows["excited"], _OTHER_TRAINING_FREQUENCY, OTHER_WAVE))


def _coupon_findings(
    model: SavedModel, rows: pd.DataFrame, table: pd.DataFrame, retuned: np.ndarray
) -> list[Finding]:
    """Return the findings that only the model can make, each on a coupon's first recording."""
    usual_khz = model.rows["frequency_khz"].median()
    late = table["caution"] == FindingKind.LATE_BASELINE
    findings = [
        Finding(
            FindingKind.LATE_BASELINE,
            f"it serves as the baseline, but most training coupons were clearly damaged by "
            f"{row['cycles']:,.0f} cycles. {SUPPLY_BASELINE}",
        ).about(row["coupon"], row["file"])
        for _, row in _first_recordings(rows[late]).iterrows()
    ]
    findings += [
        Finding(
            FindingKind.FREQUENCY,
            f"the burst's frequency is about {row['frequency_khz']:.0f} kHz, but the model was "
            f"fitted at {usual_khz:.0f} kHz",
        ).about(row["coupon"], row["file"])
        for _, row in _first_recordings(rows[retuned]).iterrows()
    ]
    return findings


def _first_recordings(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("cycles", kind="stable").drop_duplicates("coupon")


def _neighbour_list(files: np.ndarray, explanation: Explanation) -> str:
    """Return the files of the training recordings that weigh most, with their weights."""
    heaviest = zip(explanation.rows[:NEIGHBOURS_NAMED], explanation.weights, strict=False)
    return "; ".join(f"{files[row]} ({weight:.0%})" for row, weight in heaviest)
