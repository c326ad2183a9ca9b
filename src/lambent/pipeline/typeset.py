"""Writes each table as a journal would print it."""

from lambent.pipeline.job import Job, folder_of
from lambent.reporting.latex import tabular
from lambent.reporting.printed.registry import printed_tables
from lambent.runs.dataset import read_rows
from lambent.runs.results import read_tables, write_latex


def run(job: Job) -> None:
    folder = folder_of(job)
    simulated = bool(read_rows(folder)["simulated"].any())
    for name, table in printed_tables(read_tables(folder)).items():
        write_latex(folder, name, tabular(table, simulated))
