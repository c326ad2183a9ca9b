"""The commands for an engineer's own recordings, and how each prints its result."""

import json
import sys
from argparse import Namespace
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lambent.cli.arguments import ALARM_STATUS, UNDECIDED_STATUS
from lambent.errors import InputError
from lambent.frames import write_csv, write_parquet
from lambent.monitor import api
from lambent.prognosis.verdicts import Verdict
from lambent.reporting.fit_sentences import assessment_sentences
from lambent.reporting.predict_sentences import (
    SIMULATED_NOTICES,
    counted_recordings,
    latest_sentences,
)
from lambent.reporting.watch_sentences import verdict_sentences

_MOST_WARNINGS = 10


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity; both become null."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _say(arguments: Namespace, result: dict[str, Any], lines: list[str]) -> int:
    if arguments.json:
        print(json.dumps(_plain({"ok": True} | result), indent=1, allow_nan=False))
        return 0
    print("\n".join(lines), flush=True)
    warnings = result.get("warnings", [])
    for warning in warnings[:_MOST_WARNINGS]:
        print(f"Warning: {warning}", file=sys.stderr)
    if warnings[_MOST_WARNINGS:]:
        print(
            f"Warning: {len(warnings) - _MOST_WARNINGS} more; lambent check lists them.",
            file=sys.stderr,
        )
    return 0


def check(arguments: Namespace) -> int:
    found = api.check(arguments.data, arguments.target, arguments.config)
    counts = (
        f"{len(found.coupons)} coupons, {found.coupons['checkpoints'].sum()} checkpoints, "
        f"{found.channels} channels"
    )
    lines = [
        f"{counted_recordings(found.recordings, found.simulated)}: {counts}.",
        "",
        found.coupons.to_string(index=False),
        "",
    ]
    for file, own in found.findings.groupby("file", sort=False):
        lines += [str(file), *("  " + own["kind"] + " (" + own["action"] + "): " + own["detail"])]
    stops = int(found.findings["action"].eq("stops").sum())
    lines.append(f"\n{len(found.findings)} findings; {stops or 'none'} would stop a run.")
    _say(arguments, vars(found) | {"ok": found.ok}, lines)
    return int(not found.ok)


def watch(arguments: Namespace) -> int:
    watched = api.judge(arguments.data, arguments.out, arguments.report, arguments.config)
    coupons, table = watched.watch.coupons, watched.table
    said = {own.name: " ".join(verdict_sentences(own, watched.watch.settings)) for own in coupons}
    lines = [SIMULATED_NOTICES["simulated"]] if "data" in table else []
    lines += [f"{name}: {text}" for name, text in said.items()]
    alarmed, undecided = (
        [own.name for own in coupons if own.latest.verdict == verdict]
        for verdict in (Verdict.DAMAGE, Verdict.UNDECIDED)
    )
    result: dict[str, Any] = {
        "alarm": bool(alarmed),
        "in_alarm": alarmed,
        "undecided": undecided,
        "no_reading": [own.name for own in coupons if not own.latest.is_read],
        "reasons": said,
    }
    try:
        watched.write()
        lines += _written(arguments.out, arguments.report)
    except InputError as error:  # the verdict is given all the same
        result |= {"ok": False, "error": str(error)}
    _say(arguments, result | table.attrs | {"recordings": table}, lines)
    if "error" in result:
        print(f"Error: {result['error']}", file=sys.stderr)
    status = ALARM_STATUS if alarmed else UNDECIDED_STATUS if undecided else 0
    return status * arguments.fail_on_alarm or int("error" in result)


def fit(arguments: Namespace) -> int:
    out, held_out = arguments.out, arguments.held_out
    found = api.fit(
        arguments.data, out, arguments.target, arguments.features, arguments.config, held_out
    )
    lines = [*assessment_sentences(vars(found)), *_written(out, held_out)]
    return _say(arguments, vars(found) | {"model": out}, lines)


def predict(arguments: Namespace) -> int:
    table = api.predict(
        arguments.model,
        arguments.data,
        arguments.out,
        arguments.report,
        arguments.config,
        arguments.limit,
        arguments.stress,
    )
    lines = [SIMULATED_NOTICES[table["data"].iloc[0]]] if "data" in table else []
    for coupon, rows in table.groupby("coupon", sort=False):
        lines.append(f"{coupon or 'Last row'}: {' '.join(latest_sentences(rows, table.attrs))}")
    lines += _written(arguments.out, arguments.report)
    return _say(arguments, {**table.attrs, "predictions": table}, lines)


def update(arguments: Namespace) -> int:
    done = api.update(arguments.model, arguments.data, arguments.config)
    lines = [
        f"Added {done.added} recordings; {done.known} were known and {done.unlabelled} had no "
        f"label. The model holds {done.recordings}."
    ]
    if done.relabelled:
        lines.append(f"{done.relabelled} stored recordings were relabelled.")
    if done.assessment:
        lines += assessment_sentences(vars(done.assessment))
    return _say(arguments, asdict(done), lines)


def pod(arguments: Namespace) -> int:
    # Imported here, so that the other commands do not pay for their libraries.
    from lambent.monitor import detecting  # noqa: PLC0415
    from lambent.reporting.detection_plot import detection_sentences  # noqa: PLC0415

    names = ("size", "response", "threshold", "log_size", "censored", "hit", "out", "figure")
    found = detecting.pod(arguments.table, **{name: getattr(arguments, name) for name in names})
    lines = [*detection_sentences(found), *_written(arguments.out, arguments.figure)]
    return _say(arguments, vars(found) | {"flaws": len(found.flaws)}, lines)


def _written(*paths: str | None) -> list[str]:
    return [f"Wrote {path}" for path in paths if path]


def features(arguments: Namespace) -> int:
    dataset = api.measure(
        arguments.data, arguments.features, arguments.target, arguments.config, arguments.out
    )
    name = dataset.feature_set(arguments.features)
    table = dataset.table(name, arguments.target)
    simulated = table.attrs["simulated"]
    if arguments.out.lower().endswith(".csv"):
        write_csv(arguments.out, table.assign(data="simulated") if simulated else table)
    else:
        write_parquet(arguments.out, table)
    rows, columns = dataset.features[name].shape
    warnings = list(dataset.findings["file"] + ": " + dataset.findings["detail"])
    result = {"recordings": rows, "features": columns, "simulated": simulated, "warnings": warnings}
    line = f"Wrote {arguments.out}: {counted_recordings(rows, simulated)}, {columns} features."
    return _say(arguments, result, [line])
