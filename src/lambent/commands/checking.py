"""What a data set holds, and what is wrong with it."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.baselines.history import History
from lambent.baselines.references import BaselineSet
from lambent.commands.measuring import measure_source
from lambent.data.events import unknown_events
from lambent.data.labels import unsettled_lives, whole_if_possible, with_lives
from lambent.data.sheet import Sheet
from lambent.data.source import Source
from lambent.data.table import read_table
from lambent.detection.geometry import check_positions
from lambent.detection.mapping import Maps
from lambent.detection.packets import Packets, packets_of
from lambent.errors import InputError, refusal
from lambent.features.measured import Measured
from lambent.features.table import assemble
from lambent.files import write_text
from lambent.findings import Action, Finding, FindingKind, findings_table
from lambent.frames import write_csv
from lambent.laminate.stiffness import MODES
from lambent.schema import Channel
from lambent.signals.settings import SignalSettings, TracePart


@dataclass(frozen=True)
class Check:
    """What a data set holds and what is wrong with it, as `lambent check` reports it.

    `coupons` has a row for each coupon, and `findings` a row for each fault. `ok` says that a run
    could start. `windows` has each channel's gate, and where its first arrival's window lies.
    Where the layup and the positions are known, it also has each mode's expected arrival.

    A coupon's `end` says whether D would take it to have failed or run out, at its `end_cycle`.
    """

    recordings: int
    channels: int
    simulated: bool
    coupons: pd.DataFrame
    findings: pd.DataFrame
    windows: pd.DataFrame

    @property
    def ok(self) -> bool:
        return not self.findings["action"].eq(Action.STOPS).any()


def check_source(
    source: Source, target: str | None, config: dict[str, Any], report: Path | str | None = None
) -> Check:
    """Read all the data, going on past unreadable files, and return its counts and findings."""
    histories: dict[str, History] = {}
    if source.kind != "table":
        dataset = assemble(source.name, _measured(source, config, histories), target, config)
    elif report:
        raise refusal(source.name, "is a feature table, and the report draws recordings")
    else:
        dataset = read_table(source, target, config)
    baselines = {
        name: history.references.baseline_sets[0]
        for name, history in histories.items()
        if history.references and history.references.baseline_sets
    }
    check_positions(dataset.channels, config["geometry"])
    notes, name = list(source.findings), source.name
    packets = {coupon: _packets(baseline, config) for coupon, baseline in baselines.items()}
    notes += [finding for own in packets.values() if own for finding in own.findings]
    notes += [
        Finding(FindingKind.EVENT, error.detail, file=name)
        for error in unknown_events(source.columns)
    ]
    if target is not None and dataset.rows["target"].isna().all():
        notes.append(
            Finding(FindingKind.LABEL, f"no recording has a {target}", Action.STOPS, file=name)
        )
    if source.kind == "manifest" and dataset.rows["cycles"].isna().any():
        detail = "without every cycle count it serves only to predict"
        notes.append(Finding(FindingKind.CYCLES, detail, file=name))
    if target is None and (cause := unsettled_lives(dataset.rows, config["lives"])):
        notes.append(Finding(FindingKind.LABEL, cause, Action.STOPS, file=name))
    findings = pd.concat([dataset.findings, findings_table(notes)], ignore_index=True)
    rows = dataset.rows if target else with_lives(dataset.rows, config["lives"])
    ends = pd.Series(np.where(rows["runout"], "ran out", "failed")).where(rows["life"].notna(), "")
    rows = rows.assign(baseline=rows["file"].where(rows["baseline"]), end=ends)
    coupons = rows.groupby("coupon", sort=False).agg(
        recordings=("file", "size"),
        checkpoints=("cycles", "nunique"),
        last_cycle=("cycles", "max"),
        baseline=("baseline", "first"),
        end=("end", "first"),
        end_cycle=("life", "first"),
    )
    coupons["end_cycle"] = whole_if_possible(coupons["end_cycle"])
    simulated = bool(rows["simulated"].any())
    if report:
        from lambent.reporting.coupon.check_page import check_page  # noqa: PLC0415

        page = check_page(baselines, packets, dataset.channels, findings, simulated, source.credits)
        write_text(report, page)
    windows = _windows(baselines, packets, dataset.channels)
    return Check(
        len(rows), len(dataset.channels), simulated, coupons.reset_index(), findings, windows
    )


def _packets(baseline: BaselineSet, config: dict[str, Any]) -> Packets | None:
    recording = baseline.recording
    return packets_of(
        baseline, Maps(config, recording.entry.nasa).geometry(recording.channels, 1), config
    )


def _measured(
    source: Source, config: dict[str, Any], histories: dict[str, History]
) -> list[Measured]:
    """Measure every recording that can be read, and refuse data that has none."""
    on_unreadable = "list" if config["unreadable"] == "stop" else "skip"
    signal_settings = SignalSettings.of(config, TracePart.CODA)
    measured = measure_source(
        source, config | {"unreadable": on_unreadable}, signal_settings, histories
    )
    if not any(coupon.rows for coupon in measured):
        failures = findings_table(finding for coupon in measured for finding in coupon.findings)
        lines = (failures["file"] + ": " + failures["detail"])[:20]
        raise InputError("\n".join(["No recording can be used:", *lines]))
    return measured


def _windows(
    baselines: dict[str, BaselineSet],
    packets: dict[str, Packets | None],
    channels: Collection[Channel],
) -> pd.DataFrame:
    """Return where each coupon's first baseline has its gate and its window, on these channels."""
    times = ["gate_us", "opens_us", "closes_us", "flight_us"]
    tables = [pd.DataFrame(columns=["coupon", "channel", *times])] if not baselines else []
    for name, baseline in baselines.items():
        own = baseline.recording.channels
        table = pd.DataFrame({"coupon": name, "channel": [channel.name for channel in own]})
        table[times] = np.c_[baseline.edges_us, baseline.flights_us].round(2)
        if expected := packets[name]:
            table[[f"{mode.lower()}_us" for mode in MODES]] = expected.expected_us.round(2)
            table["mode"] = expected.modes
        tables.append(table[[channel in channels for channel in own]])
    return pd.concat(tables, ignore_index=True)


def write_manifest(source: Source, path: Path) -> None:
    """Write the manifest that was made of a folder, with paths that count from its own place."""
    if not isinstance(sheet := source.table, Sheet) or not sheet.files:
        raise refusal(
            source.name, "is no folder that the config's files describes, so no manifest is made"
        )
    if os.path.lexists(path):
        raise refusal(path, "exists already, and may have been edited. Choose another name")
    start = Path(os.path.relpath(sheet.folder.resolve(), path.resolve().parent))
    table = pd.DataFrame(sheet.rows, columns=sheet.names)
    write_csv(path, table.assign(file=[(start / file).as_posix() for file in sheet.files]))
