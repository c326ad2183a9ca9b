"""Scores the predictions and writes every table."""

from dataclasses import replace
from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.findings import with_config_warnings
    from lambent.pipeline import tables
    from lambent.runs import results
    from lambent.runs.dataset import read_dataset
    from lambent.runs.handed import require_current
    from lambent.schema import data_kind

    folder, params, given = Path(snakemake.config["out"]), snakemake.params, snakemake.input
    dataset, every_fit = read_dataset(folder, params.sets), results.read_lists(given.fits)
    require_current(folder, dataset)
    fits = [fit for fit in every_fit if fit["protocol"] not in params.curve]
    tables.require_fits(fits, results.skipped_protocols(given.splits))
    warnings = results.read_lists(given.selection) + [w for fit in fits for w in fit["warnings"]]
    dataset = replace(dataset, findings=with_config_warnings(dataset.findings, warnings))
    kind = data_kind(dataset.rows["simulated"].any())

    predictions = tables.prediction_frame(fits, dataset.rows)
    results.write_predictions(folder, predictions, kind)
    curve = tables.curve_predictions(every_fit, dataset.rows, params.curve)
    results.write_curve_predictions(folder, curve, kind)
    ranked = [
        own for own in results.read_lists(given.importances) if own["protocol"] not in params.curve
    ]
    computed = tables.all_tables(dataset, predictions, fits, ranked, params.settings)
    tables.write_tables(folder, computed | {"learning_curve": tables.curve_table(curve)}, kind)
