"""Writes the report, the record of the run and its closing summary."""

from pathlib import Path

from lambent.files import write_json, write_text
from lambent.pipeline.dataset_files import read_dataset
from lambent.pipeline.job import job
from lambent.pipeline.provenance import provenance
from lambent.pipeline.results import read_fits, skipped_protocols
from lambent.reporting.formats import read_tables
from lambent.reporting.report import report_page
from lambent.reporting.verdict import summary

with job(snakemake):
    folder, settings = Path(snakemake.config["out"]), snakemake.params.settings
    dataset, tables = read_dataset(folder), read_tables(folder)
    record = provenance(settings, snakemake.params.name, dataset.rows)
    figures, skipped = read_fits(snakemake.input.figures), skipped_protocols(snakemake.input.splits)
    write_json(snakemake.output.record, record)
    write_text(
        snakemake.output.page, report_page(folder, record, dataset, tables, figures, skipped)
    )
    write_text(snakemake.output.summary, summary(record, tables, skipped))
