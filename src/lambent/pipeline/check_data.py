"""Checks the config's protocols, `geometry`, `select` and `data_hash` against the data."""

from collections.abc import Iterator

import pandas as pd

from lambent.detection.geometry import check_positions
from lambent.errors import InputError
from lambent.evaluation.protocols import PROTOCOLS, Settings, values_of
from lambent.fatigue.miner import is_censored
from lambent.features.second_labels import second_labels
from lambent.features.selection import Selection
from lambent.files import write_json
from lambent.pipeline.job import Job, folder_of, warn
from lambent.pipeline.split import split
from lambent.runs.dataset import data_facts, read_dataset


def run(job: Job) -> None:
    dataset, settings = read_dataset(folder_of(job), job.params.sets), job.params.settings
    check_positions(dataset.channels, settings["geometry"])
    warnings = second_labels(dataset, settings["target"])
    if "features" in settings["select"]:
        warnings += Selection(**settings["select"]).check_features(dataset)
    data_hash, expected = data_facts(dataset.rows)["data_hash"], settings["data_hash"]
    if expected and data_hash != expected:
        warnings.append(
            f"The data's hash differs from that of the run which this config repeats "
            f"({data_hash[:12]}, not {expected[:12]}), so it has other recordings or other labels"
        )
    reasons = {
        name: split(dataset.rows, name, Settings(**split_settings), job.params.seed)["skipped"]
        for name, split_settings in job.params.protocols.items()
    }
    if all(reasons.values()):
        if is_censored(dataset.rows).any() and dataset.rows["target"].isna().all():
            raise InputError("All coupons ran out, and D needs some that failed.")
        listed = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"The data supports no protocol ({listed}).")
    for name, reason in reasons.items():
        if reason:
            warn([f"The {name} protocol will be skipped: {reason}"])
        elif name not in PROTOCOLS:
            warnings += _held_out_warnings(dataset.rows, name)
    warn(warnings)
    write_json(job.output[0], warnings)


def _held_out_warnings(rows: pd.DataFrame, column: str) -> Iterator[str]:
    """Yield a warning for each thing that weakens the protocol which holds out this column."""
    values = values_of(rows, column)
    if empty := (values == "").sum():
        yield f"The {column} protocol leaves out the rows that have no {column}: {empty:,} of them"
    known = (values != "") & (rows["coupon"] != "")
    if mixed := (values[known].groupby(rows["coupon"]).nunique() > 1).sum():
        yield (
            f"The {column} protocol trains and tests on the same coupons where they have several "
            f"values: {mixed:,} of them. Its scores are not those of new coupons"
        )
