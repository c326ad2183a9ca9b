"""Figures of the recordings themselves."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.data.reading import read_recording
from lambent.data.source import resolve
from lambent.detection.damage_map import rapid
from lambent.detection.geometry import PlateGeometry, UnplacedError, geometry_of
from lambent.fatigue.fitting import fit_sn_curve
from lambent.fatigue.miner import has_several_stresses
from lambent.reporting.coupon.plots import draw_coupon, draw_map
from lambent.reporting.coupon.sn_plot import sn_figure
from lambent.reporting.style import (
    BLUE,
    GREY,
    PALETTE,
    RED,
    NotApplicableError,
    legend_below,
    panels,
    short,
)
from lambent.runs.dataset import read_dataset
from lambent.schema import CONDITIONS, Channel, Dataset, Feature, Kind, of_kind

_PAPERS_QUIET_CHANNEL = 148


@dataclass(frozen=True)
class Data:
    """A run's data set, with the config that chooses the coupon and the channel to draw."""

    dataset: Dataset
    config: dict[str, Any]
    source: Path
    stamp: str

    @property
    def target(self) -> str:
        return short(self.config["target"])

    @property
    def coupon_rows(self) -> pd.DataFrame:
        """The rows of the config's coupon, or of the one with most recordings."""
        rows, wanted = self.dataset.rows, self.config["figures"]["coupon"]
        if wanted not in set(rows["coupon"]):
            wanted = rows["coupon"].value_counts(sort=False).idxmax()
        return rows[rows["coupon"] == wanted].sort_values("cycles", kind="stable")

    @property
    def main_set(self) -> pd.DataFrame:
        """The paper's features, or a ready table's."""
        return self.dataset.features[self.dataset.feature_set("paper")]

    @property
    def power(self) -> Feature:
        """The power ratio of the config's channel, or of the first."""
        ratios = {feature.number: feature for feature in of_kind(self.main_set, Kind.POWER)}
        if not ratios:
            raise NotApplicableError("the features have no power ratios")
        return ratios.get(self.config["figures"]["channel"], next(iter(ratios.values())))

    @property
    def channel(self) -> Channel:
        """The channel that the config names, or else the first."""
        by_number = {number: channel for channel, number in self.dataset.channels.items()}
        return by_number.get(self.config["figures"]["channel"], next(iter(by_number.values())))

    @property
    def geometry(self) -> PlateGeometry:
        is_nasas = bool(self.dataset.channels) and self.dataset.rows["nasa"].all()
        nasas = self.config["nasa_geometry"] if is_nasas else None
        try:
            return geometry_of(self.dataset.channels, self.config["geometry"], nasas)
        except UnplacedError as reason:
            raise NotApplicableError(reason) from reason


def load(folder: Path, config: dict[str, Any], inputs: Any) -> Data:
    """Read the data set of the run in `folder`."""
    dataset = read_dataset(folder)
    source = Path(config["data_path"])
    return Data(
        dataset, config, source, "Simulated data" if dataset.rows["simulated"].any() else ""
    )


def sn_curve(data: Data) -> Figure:
    """The S–N curve of all coupons. Each fold fits its own, to its training coupons. A coupon that
    ran in blocks is drawn at the constant stress that would have spent as much of its life.
    """
    rows = data.dataset.rows
    if data.config["target"] != "D" or not has_several_stresses(rows):
        raise NotApplicableError("it needs the target D, and several stresses")
    return sn_figure(rows, fit_sn_curve(rows))


def recording_counts(data: Data) -> Figure:
    """The number of recordings of each coupon."""
    rows = data.dataset.rows.fillna({"layup": ""})
    if not 1 < rows["coupon"].nunique() <= 60:
        raise NotApplicableError("the data names one coupon or none, or too many to draw")
    figure, (ax,) = panels(1, 1, (8, 2.8))
    places = {
        name: i
        for i, name in enumerate(rows.sort_values("layup", kind="stable")["coupon"].unique())
    }
    for layup, layup_rows in rows.groupby("layup"):
        counts = layup_rows["coupon"].value_counts(sort=False)
        ax.bar_label(
            ax.bar(
                counts.index.map(places.get),
                counts,
                label=f"layup {short(layup)}: {len(layup_rows)}",
            ),
            fontsize=5 if len(places) > 20 else 9,
        )
    names = [short(name, 16) for name in places]
    crowded = len(names) * max(map(len, names)) > 60
    ax.set_xticks(
        range(len(names)),
        names,
        rotation=90 if crowded else 0,
        fontsize=6 if len(names) > 30 else 9,
    )
    ax.set(xlabel="Coupon", ylabel="Recordings", title=f"{len(rows):,} recordings")
    if rows["layup"].nunique() > 1:
        legend_below(figure)
    return figure


def damage_histograms(data: Data) -> Figure:
    """How the recordings spread over the target, for each layup and for all."""
    rows = data.dataset.rows.dropna(subset="target")
    groups = {
        f"Layup {short(name)}": layup_rows
        for name, layup_rows in rows.groupby("layup")
        if 1 < rows["layup"].nunique() < 12
    }
    figure, axes = panels(len(groups) + 1, 4, (2.5, 2.4) if groups else (5, 2.8))
    bins = np.histogram_bin_edges(rows["target"], 20)
    for ax, (name, group_rows) in zip(axes, (groups | {"All": rows}).items(), strict=True):
        ax.hist(group_rows["target"], bins, color=BLUE)
        ax.set(xlabel=data.target, ylabel="Recordings", title=name)
        ax.locator_params(axis="y", integer=True)
    return figure


def signals_over_life(data: Data) -> Figure:
    """One channel's received signal early, midway and late in one coupon's test."""
    if not data.dataset.channels:
        raise NotApplicableError("a ready feature table has no signals")
    rows = data.coupon_rows
    alike = rows[rows["condition"] == "traction free"]
    rows = (alike if alike["cycles"].nunique() > 2 else rows).drop_duplicates("cycles")
    rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, 3).round().astype(int))]
    channel, coupon = data.channel, rows["coupon"].iloc[0]
    number = data.dataset.channels[channel]
    source = resolve(data.source, data.config["target"], data.config)
    entries = {entry.file: entry for entry in source.coupons[coupon]}
    figure, axes = panels(len(rows), 1, (8, 1.6), sharex=True, sharey=True)
    for ax, (_, row) in zip(axes, rows.iterrows(), strict=True):
        recording = read_recording(entries[row["file"]])
        if channel in recording.channels:
            trace = recording.received[recording.channels.index(channel)]
            ax.plot(1e6 * recording.interval_s * np.arange(len(trace)), trace, linewidth=0.8)
        ax.set(
            ylabel="Signal (as stored)",
            title=f"{short(coupon)}, channel {number}, {row['cycles']:,.0f} cycles",
        )
    axes[-1].set_xlabel("Time (µs)")
    return figure


def power_ratio(data: Data) -> Figure:
    """One channel's power ratio for all conditions, for each, and on a logarithmic scale."""
    column, rows = data.power, data.coupon_rows
    rows = rows.assign(ratio=data.main_set[column], condition=rows["condition"].fillna(""))
    if not (rows["ratio"] > 0).any():
        raise NotApplicableError(f"{column} has no positive value in this coupon")
    names = list(dict.fromkeys([*CONDITIONS, *rows["condition"]]))
    by_condition = {
        name: condition_rows
        for name, condition_rows in rows.groupby("condition")
        if name not in ("", "baseline")
    }
    zoomed = "loaded" if "loaded" in by_condition else "all conditions"
    views = [
        ("all conditions", rows),
        *list(by_condition.items())[:4],
        (zoomed, by_condition.get(zoomed, rows)),
    ]
    figure, axes = panels(len(views), 3)
    for ax, (name, view_rows) in zip(axes, views, strict=True):
        shades = [
            PALETTE[names.index(condition) % len(PALETTE)] for condition in view_rows["condition"]
        ]
        ax.scatter(view_rows["target"], view_rows["ratio"], s=14, c=shades)
        ax.set(
            xlabel=data.target,
            ylabel=short(column.description),
            title=f"{short(rows['coupon'].iloc[0])}, {short(name)}",
        )
    axes[-1].set(yscale="log", title=f"{axes[-1].get_title()}, log scale")
    axes[-1].yaxis.set_major_formatter("{x:g}")
    under_a_decade = np.divide(*axes[-1].get_ylim()) > 0.1
    axes[-1].yaxis.set_minor_formatter("{x:g}" if under_a_decade else "")
    return figure


def path_map(data: Data) -> Figure:
    """The waves' paths. The paper contrasts c27, near the notch, with c148, away from it."""
    geometry, shown = data.geometry, data.dataset.channels[data.channel]
    paths = geometry.paths
    figure, (ax,) = panels(1, 1, (4.6, 4.6))
    for ends in paths.values():
        ax.plot(*ends.T, color=GREY, linewidth=0.4)
    for channel, number in data.dataset.channels.items():
        if number in (shown, _PAPERS_QUIET_CHANNEL) and channel.path in paths:
            shade = RED if number == shown else BLUE
            ax.plot(*paths[channel.path].T, color=shade, linewidth=2, label=f"c{number}")
    draw_coupon(ax, geometry)
    legend_below(figure)
    return figure


def damage_map(data: Data) -> Figure:
    """Where one coupon's damage lies as its test goes on (RAPID), with the peak crossed."""
    geometry, rows = data.geometry, data.coupon_rows
    features = data.dataset.features["refined"].loc[rows.index].groupby(rows["cycles"]).mean()
    cycles = features.index.to_numpy(float)
    chosen = np.unique(
        [np.abs(cycles - share * cycles.max()).argmin() for share in (0.15, 0.5, 1.0)]
    )
    maps = [rapid(features.iloc[at], geometry) for at in chosen]
    figure, axes = panels(len(maps), 3, (3.0, 4.0))
    for ax, checkpoint_map, at in zip(axes, maps, chosen, strict=True):
        image = draw_map(ax, checkpoint_map, geometry, max(each.values.max() for each in maps))
        ax.set_title(f"{short(rows['coupon'].iloc[0])}, {cycles[at]:,.0f} cycles")
    figure.colorbar(image, ax=axes, label="Extra loss of energy (log ratio)", shrink=0.7)
    return figure


FIGURES = (
    recording_counts,
    sn_curve,
    damage_histograms,
    signals_over_life,
    power_ratio,
    path_map,
    damage_map,
)
