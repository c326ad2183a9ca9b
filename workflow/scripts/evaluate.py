"""Scores the predictions and writes every table."""

from pathlib import Path

from lambent.frames import write_parquet
from lambent.pipeline.dataset_files import read_dataset
from lambent.pipeline.job import job
from lambent.pipeline.results import (
    PREDICTION_COLUMNS,
    prediction_frame,
    read_fits,
    skipped_protocols,
)
from lambent.reporting.formats import data_kind, write_tables
from lambent.reporting.tables import all_tables

with job(snakemake):
    folder, params = Path(snakemake.config["out"]), snakemake.params
    dataset, fits = read_dataset(folder), read_fits(snakemake.input.fits)
    predictions = prediction_frame(fits, dataset.rows, skipped_protocols(snakemake.input.splits))
    kind = data_kind(dataset.rows["simulated"].any())
    write_parquet(folder / "predictions.parquet", predictions[PREDICTION_COLUMNS].assign(data=kind))
    importances = read_fits(snakemake.input.importances)
    write_tables(
        folder,
        all_tables(dataset, predictions, fits, importances, params.target, params.coverage),
        kind,
    )
