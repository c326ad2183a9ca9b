"""Writes each table as a journal would print it."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.reporting.latex import tabular
    from lambent.reporting.printed.registry import printed_tables
    from lambent.runs.dataset import read_rows
    from lambent.runs.results import read_tables, write_latex

    folder = Path(snakemake.config["out"])
    simulated = bool(read_rows(folder)["simulated"].any())
    for name, table in printed_tables(read_tables(folder)).items():
        write_latex(folder, name, tabular(table, simulated))
