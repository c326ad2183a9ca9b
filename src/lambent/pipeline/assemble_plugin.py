"""Joins the values of a user's feature function into a table."""

from lambent.features.custom import joined
from lambent.pipeline.job import Job, folder_of
from lambent.runs.dataset import read_dataset, write_feature_set
from lambent.runs.shards import read_plugin_shard


def run(job: Job) -> None:
    folder, name, target = folder_of(job), job.wildcards.feature_set, job.config["target"]
    parts = list(map(read_plugin_shard, job.input.shards))
    dataset = joined(name, parts, read_dataset(folder, sets=[], plain=True), target, job.config)
    write_feature_set(folder, dataset, name, target)
