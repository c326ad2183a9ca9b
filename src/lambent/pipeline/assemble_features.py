"""Joins the coupons' measurements into feature tables, or reads a ready table."""

from dataclasses import replace

from lambent.data.held_out import FACTS, column_of, with_held_out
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
    target, held_out = settings["target"], job.params.held_out
    source = resolve(job.config["data"], target, job.config)
    if job.input.shards:
        dataset = assemble(job.config["data"], read_shards(job.input.shards), target, settings)
        dataset = with_held_out(dataset, source, held_out)
    else:
        unused = [column_of(source, name) for name in held_out if name not in FACTS]
        dataset = read_table(source, target, settings | {"ignore": settings["ignore"] + unused})
        features = dict(zip(job.params.sets, dataset.features.values(), strict=True))
        dataset = with_held_out(replace(dataset, features=features), source, held_out)
        dataset = Selection(**settings["select"]).of_table(dataset)
    warn(config_warnings(dataset.findings))
    write_dataset(folder_of(job), dataset, target)
