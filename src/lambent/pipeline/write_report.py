"""Writes the report, and the summary with which the run closes."""

from pathlib import Path

from lambent.files import write_text
from lambent.pipeline.job import Job, folder_of
from lambent.reporting.run.conclusions import summary
from lambent.reporting.run.report import report_page
from lambent.runs.dataset import read_dataset
from lambent.runs.progress import end_progress
from lambent.runs.results import (
    read_figures,
    read_record,
    read_tables,
    remove_placeholders,
    skipped_protocols,
)


def run(job: Job) -> None:
    folder = folder_of(job)
    record, tables = read_record(folder), read_tables(folder)
    # A table whose entry was removed may still lie in the folder.
    current = {Path(file).stem for file in job.input.tables}
    tables = {name: table for name, table in tables.items() if name in current}
    dataset = read_dataset(folder, record["config"]["feature_sets"])
    figures, skipped = read_figures(job.input.figures), skipped_protocols(job.input.splits)
    write_text(job.output.page, report_page(record, dataset, tables, figures, skipped))
    write_text(job.output.summary, summary(record, tables, skipped))
    remove_placeholders(folder)
    end_progress(folder)
