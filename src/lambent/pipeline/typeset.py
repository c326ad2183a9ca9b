"""Writes each table as a journal would print it."""

from pathlib import Path

from lambent.pipeline.job import Job, folder_of
from lambent.reporting.latex import tabular
from lambent.reporting.run.printed.printers import printed_table
from lambent.runs.dataset import read_rows
from lambent.runs.results import read_tables, write_latex


def run(job: Job) -> None:
    folder = folder_of(job)
    simulated = bool(read_rows(folder)["simulated"].any())
    tables = read_tables(folder)
    for name in (Path(output).stem for output in job.output):
        # A table with no rows stays an empty file; see remove_placeholders.
        tex = "" if tables[name].empty else tabular(printed_table(name, tables), simulated)
        write_latex(folder, name, tex)
