"""Joins the coupons' measurements into feature tables, or reads a ready table."""

from dataclasses import replace

from lambent.data.source import resolve
from lambent.data.table import read_table
from lambent.features.selection import Selection
from lambent.features.table import assemble
from lambent.findings import config_warnings
from lambent.pipeline.job import Job, folder_of, warn
from lambent.runs.dataset import write_dataset
from lambent.runs.shards import read_shards


def run(job: Job) -> None:
    settings = job.params.settings
    target = settings["target"]
    if job.input.shards:
        dataset = assemble(job.config["data"], read_shards(job.input.shards), target, settings)
    else:
        dataset = read_table(resolve(job.config["data"], target, job.config), target, settings)
        named = dict(zip(job.params.sets, dataset.features.values(), strict=True))
        dataset = Selection(**settings["select"]).of_table(replace(dataset, features=named))
    warn(config_warnings(dataset.findings))
    write_dataset(folder_of(job), dataset, target)
