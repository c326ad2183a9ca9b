"""What a data set holds, and what is wrong with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.measuring import measure_source
from lambent.data.labels import unsettled_lives, whole_if_possible, with_lives
from lambent.data.named import opened
from lambent.data.source import Data
from lambent.data.table import read_table
from lambent.detection.geometry import check_positions
from lambent.errors import InputError
from lambent.features.table import assemble
from lambent.findings import Action, Finding, FindingKind, findings_table
from lambent.signals.settings import SignalSettings, TracePart


@dataclass(frozen=True)
class Check:
    """What a data set holds and what is wrong with it, as `lambent check` reports it.

    `coupons` has a row for each coupon, and `findings` a row for each fault. `ok` says that a run
    could start.

    A coupon's `end` says whether D would take it to have failed or run out, at its `end_cycle`.
    """

    recordings: int
    channels: int
    simulated: bool
    coupons: pd.DataFrame
    findings: pd.DataFrame

    @property
    def ok(self) -> bool:
        return not self.findings["action"].eq(Action.STOPS).any()


def check_data(data: Data, target: str | None, config: dict[str, Any]) -> Check:
    """Read all the data, going on past unreadable files, and return its counts and findings."""
    with opened(data, target, config) as source:
        if source.kind == "table":
            dataset = read_table(source, target, config)
        else:
            on_unreadable = "list" if config["unreadable"] == "stop" else "skip"
            measured = measure_source(
                source,
                config | {"unreadable": on_unreadable},
                SignalSettings.of(config, TracePart.CODA),
            )
            if not any(coupon.rows for coupon in measured):
                failures = findings_table(
                    [finding for coupon in measured for finding in coupon.findings]
                )
                raise InputError(
                    "\n".join(
                        [
                            "No recording can be used:",
                            *(failures["file"] + ": " + failures["detail"])[:20],
                        ]
                    )
                )
            dataset = assemble(source.name, measured, target, config)
    check_positions(dataset.channels, config["geometry"])
    notes, name = [], source.name if isinstance(data, pd.DataFrame) else str(data)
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
    return Check(
        len(rows),
        len(dataset.channels),
        bool(rows["simulated"].any()),
        coupons.reset_index(),
        findings,
    )
