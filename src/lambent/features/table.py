"""Joins the coupons' measurements into the paper's feature table and the refined one.

The paper's table has `pw_c1`… and `cc_c1`… for each channel. The refined one has each index for
each path, such as `energy_p1`, and with several paths its `_mean` and `_spread`. Both end with the
same context: the 18 ABD terms, the condition, the layup and the load. A value that cannot be
measured is missing.
"""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lambent.baselines.row import Role, Row
from lambent.data.feature_names import feature_named
from lambent.data.labels import (
    label,
    lookalike_coupons,
    settle_tests,
    whole_if_possible,
)
from lambent.errors import InputError
from lambent.features.measured import FEATURE_KINDS, INDICES, Measured
from lambent.features.selection import Selection
from lambent.findings import Finding, FindingKind, config_finding, findings_table
from lambent.laminate.layups import stackings_of
from lambent.laminate.stiffness import STIFFNESS_COLUMNS, Ply, stiffness_terms
from lambent.names import matches, natural_key
from lambent.schema import (
    CONDITIONS,
    Channel,
    Dataset,
    Feature,
    Kind,
)

# The paper's features stay as the paper defines them.
COMPENSATED = ("refined",)
_IGNORE_UNUSED = (
    "ignore has no effect on recordings' features, only on a table's columns; "
    'select: {features: ["!NAME"]} leaves a feature out of the comparison'
)
_NASA_NUMBERS = {
    channel.name: number
    for number, channel in enumerate(
        (
            Channel(actuator, sensor, frequency_khz)
            for frequency_khz in range(150, 451, 50)
            for actuator in range(1, 7)
            for sensor in range(7, 13)
        ),
        1,
    )
}


def channel_numbers(channels: Iterable[Channel]) -> dict[Channel, int]:
    """Number the channels from 1, in natural order.

    NASA's channels keep their numbers when some are absent.
    """
    order = sorted(dict.fromkeys(channels), key=lambda channel: natural_key(channel.name))
    if all(channel.name in _NASA_NUMBERS for channel in order):
        return {channel: _NASA_NUMBERS[channel.name] for channel in order}
    return {channel: number for number, channel in enumerate(order, 1)}


def assemble(
    where: str,
    coupons: Sequence[Measured],
    target: str | None,
    config: Mapping[str, Any],
    channels: dict[Channel, int] | None = None,
    compensated: Collection[str] = COMPENSATED,
) -> Dataset:
    """Return the dataset of these coupons, with both feature sets and the target's labels.

    `where` names the data in messages. `config` needs `ply`, `layups`, `lives` and `select`. A
    saved model passes the `channels` that it knows. The `compensated` feature sets are freed of
    temperature and of faulty transducers.
    """
    findings = [finding for coupon in coupons for finding in coupon.findings]
    if not any(coupon.rows for coupon in coupons):
        raise InputError("No recording is left: each was unreadable or excluded.")
    rows = _frame([row for coupon in coupons for row in coupon.rows])
    channels = channels or channel_numbers(
        channel for coupon in coupons for channel in coupon.channels
    )
    values = np.full((len(rows), len(FEATURE_KINDS), len(channels)), np.nan)
    place, start = {channel: i for i, channel in enumerate(channels)}, 0
    for coupon in filter(lambda coupon: coupon.rows, coupons):
        columns = [place[channel] for channel in coupon.channels]
        for name, measures in (("paper", slice(2)), ("refined", slice(2, None))):
            coupon_values = np.array(coupon.compensated if name in compensated else coupon.values)
            values[start : start + len(coupon.rows), measures, columns] = coupon_values[:, measures]
        start += len(coupon.rows)
    values[~np.isfinite(values)] = np.nan
    # Numbered before the selection, so that a feature's name means the same in every run.
    paths = {
        path: p for p, path in enumerate(dict.fromkeys(channel.path for channel in channels), 1)
    }
    selection = Selection(**config["select"])
    if len(selected := selection.of_channels(channels)) < len(channels):
        values, channels = values[:, :, [place[channel] for channel in selected]], selected

    # The turn tells apart the recordings that share a file.
    rows["turn"] = rows.groupby(["coupon", "file"]).cumcount()
    rows["cycles"] = whole_if_possible(rows["cycles"])
    settle_tests(rows, where)
    findings += findings_across(rows, [finding.file for finding in findings], config)
    if target is not None:
        findings += label(rows, target, config["lives"], where)
    context = context_of(rows, config)
    labels = [
        Feature(f"{kind}_c{number}", kind, channel, number)
        for kind in FEATURE_KINDS[:2]
        for channel, number in channels.items()
    ]
    paper = pd.DataFrame(values[:, :2].reshape(len(rows), -1), columns=labels)
    features = {
        "paper": pd.concat([paper, context], axis=1),
        "refined": pd.concat([_by_path(values[:, 2:], channels, paths), context], axis=1),
    }
    dataset = Dataset(rows.drop(columns="label"), features, findings_table(findings), channels)
    return selection.of_features(selection.of_conditions(dataset))


def _frame(facts: Sequence[Row]) -> pd.DataFrame:
    """Return the rows with the columns that a ready table's rows have too."""
    rows = pd.DataFrame(map(vars, facts))
    role = rows.pop("role")
    stands_in = (rows["cycles"] == rows["reference_cycles"]) & (rows["fault"] == "")
    return rows.assign(
        load=rows["load"].astype(float),
        states_load=[row.load is not None for row in facts],
        baseline=role == Role.BASELINE,
        reference=role.isin([Role.BASELINE, Role.REFERENCE]),
        faulty=rows["fault"] != "",
        fault=rows["fault"].mask(stands_in, FindingKind.LATE_BASELINE.value),
    )


def findings_across(
    rows: pd.DataFrame, other_files: Iterable[str], config: Mapping[str, Any]
) -> list[Finding]:
    """Return what only all recordings together show: copies, alike names and idle settings."""
    first = rows.groupby("signals")["file"].transform("first")
    copies = rows.assign(first=first)[rows["signals"].duplicated()]
    findings = [
        Finding(FindingKind.DUPLICATE, f"has the same signals as {same}", coupon=coupon, file=file)
        for coupon, file, same in copies[["coupon", "file", "first"]].to_numpy()
    ]
    findings += lookalike_coupons(rows)
    files = [*rows["file"].to_numpy(), *other_files]
    findings += [
        config_finding(f"the correction for {correction['file']!r} matches no file")
        for correction in config.get("corrections", ())
        if not any(matches(file, correction["file"]) for file in files)
    ]
    if any(feature_named(name).kind != Kind.OTHER for name in config.get("ignore", ())):
        findings.append(config_finding(_IGNORE_UNUSED))
    return findings


def _by_path(
    values: np.ndarray, channels: Collection[Channel], numbers: Mapping[Channel, int]
) -> pd.DataFrame:
    """Return each index for each path, averaged over its frequencies.

    With several paths, each index also gets its mean and its spread over them.
    """
    paths = {channel.path: numbers[channel.path] for channel in channels}
    member = np.array([paths[channel.path] for channel in channels])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        by_path = np.stack(
            [np.nanmean(values[:, :, member == p], axis=2) for p in paths.values()], 2
        )
        # A dead sensor says nothing of damage, so its paths take the recording's typical value.
        by_path = np.where(np.isnan(by_path), np.nanmedian(by_path, axis=2, keepdims=True), by_path)
    columns = {
        Feature(f"{index}_p{p}", index, path, p): by_path[:, i, place]
        for i, index in enumerate(INDICES)
        for place, (path, p) in enumerate(paths.items())
    }
    if len(paths) > 1:
        # These hold wherever the damage lies, which differs from coupon to coupon.
        for i, index in enumerate(INDICES):
            for name, summary in (("mean", np.mean), ("spread", np.std)):
                feature = Feature(f"{index}_{name}", Kind.SUMMARY, level=index.value)
                columns[feature] = summary(by_path[:, i], axis=1)
    return pd.DataFrame(columns)


def context_of(rows: pd.DataFrame, config: Mapping[str, Any]) -> pd.DataFrame:
    """Return the columns of stiffness, condition, layup and load that the recordings give."""
    columns: dict[Feature, Any] = {}
    layup, condition = rows["layup"], rows["condition"]
    layups = set(layup.dropna()) - {""}
    stackings = stackings_of(layups, config, "nasa" in rows and rows["nasa"].any())
    if known := layups & set(stackings):
        terms = {name: stiffness_terms(Ply(**config["ply"]), stackings[name]) for name in known}
        for column in STIFFNESS_COLUMNS:
            by_layup = {name: terms[name][column] for name in known}
            columns[Feature(column, Kind.STIFFNESS)] = layup.map(by_layup)
        layups |= set(stackings)
    if condition.notna().any():
        for number, name in enumerate(CONDITIONS):
            columns[Feature(f"condition_{number}", Kind.CONDITION, level=name)] = condition == name
        for name in sorted(set(condition.dropna()) - {"", *CONDITIONS}):
            suffix = f"_{name}" if name.isdigit() else name  # apart from the paper's 0 to 3
            columns[Feature(f"condition_{suffix}", Kind.CONDITION, level=name)] = condition == name
    for name in sorted(layups, key=natural_key):
        columns[Feature(f"layup_{name}", Kind.LAYUP, level=name)] = layup == name
    if rows["states_load"].any():
        load_kips = rows["load"].astype(float).mask(condition.isin(CONDITIONS[:3]), 0.0)
        columns[Feature("load", Kind.LOAD)] = load_kips
    return pd.DataFrame(columns, index=rows.index).astype(float)
