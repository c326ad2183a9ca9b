"""Scores the predictions, and writes them and every table."""

from dataclasses import replace

from lambent.errors import InputError
from lambent.evaluation.registry import TABLES, RunResults
from lambent.findings import with_config_warnings
from lambent.pipeline.job import Job, folder_of
from lambent.runs import results
from lambent.runs.dataset import read_dataset
from lambent.schema import data_kind


def run(job: Job) -> None:
    folder, curve_sizes = folder_of(job), job.params.curve
    dataset, every_fit = read_dataset(folder, job.params.sets), results.read_lists(job.input.fits)
    if not (fits := [fit for fit in every_fit if fit["protocol"] not in curve_sizes]):
        skipped = results.skipped_protocols(job.input.splits)
        reasons = "; ".join(f"{protocol}: {reason}" for protocol, reason in skipped.items())
        raise InputError(f"The data supports no protocol under which these models run ({reasons}).")
    warnings = [
        *results.read_lists(job.input.warnings),
        *(w for fit in fits for w in fit["warnings"]),
    ]
    dataset = replace(dataset, findings=with_config_warnings(dataset.findings, warnings))
    kind = data_kind(dataset.rows["simulated"].any())

    importances = results.read_lists(job.input.importances)
    scored = RunResults(dataset, every_fit, importances, job.params.settings, curve_sizes)
    results.write_predictions(folder, scored.predictions, kind)
    results.write_curve_predictions(folder, scored.curve_predictions, kind)
    for name, compute in TABLES.items():
        table = compute(scored)
        # Each row says whether the data is simulated, so that no excerpt can hide it.
        marked = table.assign(**{"our_data" if name == "paper_comparison" else "data": kind})
        results.write_table(folder, name, table, marked)
