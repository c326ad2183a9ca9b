"""Joins the coupons' measurements into the refined set's table, the rows and their findings."""

from lambent.data.held_out import with_held_out
from lambent.data.source import resolve
from lambent.features.table import assemble
from lambent.findings import config_warnings
from lambent.pipeline.job import Job, data_of, folder_of, warn
from lambent.runs.dataset import write_feature_set, write_rows
from lambent.runs.shards import read_shards
from lambent.schema import Dataset


def run(job: Job) -> None:
    dataset = assembled(job)
    warn(config_warnings(dataset.findings))
    write_feature_set(folder_of(job), dataset, "refined", job.params.settings["target"])
    write_rows(folder_of(job), dataset)


def assembled(job: Job) -> Dataset:
    """Return the dataset of the job's shards."""
    settings = job.params.settings
    source = resolve(data_of(job), settings["target"], job.config)
    shards = read_shards(job.input.shards)
    dataset = assemble(job.config["data"], shards, settings["target"], settings)
    return with_held_out(dataset, source, job.params.held_out)
