"""Sums Snakemake's benchmark of each job into a table of each rule's time and peak memory."""

from pathlib import Path

import pandas as pd

from lambent.files import write_text
from lambent.frames import write_csv
from lambent.pipeline.job import Job, folder_of
from lambent.reporting.latex import tabular
from lambent.reporting.run.printed import methods
from lambent.runs.results import read_record
from lambent.schema import data_kind


def run(job: Job) -> None:
    table = pd.DataFrame([{"rule": rule} | _summed(job.input[rule]) for rule in job.params.rules])
    simulated = read_record(folder_of(job))["simulated"]
    write_csv(job.output.csv, table.round(1).assign(data=data_kind(simulated)))
    write_text(job.output.tex, tabular(methods.benchmarks(table), simulated))


def _summed(files: list[str]) -> dict[str, float]:
    """Return one rule's job count, times and peak memory, from its jobs' benchmark files."""
    jobs = pd.concat(
        pd.read_csv(file, sep="\t", na_values="-") for file in files if file.endswith(".tsv")
    )
    at_end = [float(Path(file).read_text()) for file in files if file.endswith(".mb")]
    return {
        "jobs": len(jobs),
        "seconds": jobs["s"].sum(),
        "longest_job_s": jobs["s"].max(),
        "peak_memory_mb": max(*at_end, *jobs["max_rss"].fillna(0)),
    }
