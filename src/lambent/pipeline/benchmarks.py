"""Sums Snakemake's benchmark of each job into a table of each rule's time and peak memory."""

import pandas as pd

from lambent.files import write_text
from lambent.frames import write_csv
from lambent.pipeline.job import Job, folder_of
from lambent.reporting.latex import tabular
from lambent.reporting.printed import methods
from lambent.runs.results import read_record
from lambent.schema import data_kind


def run(job: Job) -> None:
    jobs = pd.concat(
        pd.read_csv(file, sep="\t", na_values="-").assign(rule=rule)
        for rule in job.params.rules
        for file in job.input[rule]
    )
    table = jobs.groupby("rule", sort=False, as_index=False).agg(
        jobs=("s", "size"),
        seconds=("s", "sum"),
        longest_job_s=("s", "max"),
        peak_memory_mb=("max_rss", "max"),
    )
    simulated = read_record(folder_of(job))["simulated"]
    write_csv(job.output.csv, table.round(1).assign(data=data_kind(simulated)))
    write_text(job.output.tex, tabular(methods.benchmarks(table), simulated))
