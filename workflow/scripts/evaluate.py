"""Scores the predictions and writes every table."""

from pathlib import Path

from lambent.pipeline.job import job
from lambent.pipeline.tables import all_tables, prediction_frame, write_tables
from lambent.reporting.formats import data_kind
from lambent.runs.dataset import read_dataset
from lambent.runs.results import read_lists, skipped_protocols, write_predictions

with job(snakemake):
    folder, params = Path(snakemake.config["out"]), snakemake.params
    dataset, fits = read_dataset(folder), read_lists(snakemake.input.fits)
    predictions = prediction_frame(fits, dataset.rows, skipped_protocols(snakemake.input.splits))
    kind = data_kind(dataset.rows["simulated"].any())
    write_predictions(folder, predictions, kind)
    importances = read_lists(snakemake.input.importances)
    write_tables(
        folder,
        all_tables(dataset, predictions, fits, importances, params.target, params.coverage),
        kind,
    )
