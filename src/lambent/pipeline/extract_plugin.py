"""Runs a user's feature function on one shard of the coupons."""

from pathlib import Path

from lambent.data.reading import Reading
from lambent.data.source import resolve
from lambent.features.custom import measure_with
from lambent.pipeline.job import Job, data_of, folder_of
from lambent.plugins import feature_function
from lambent.runs.dataset import read_dataset
from lambent.runs.shards import write_plugin_shard


def run(job: Job) -> None:
    config, name = job.config, job.wildcards.feature_set
    coupons = list(resolve(data_of(job), config["target"], config).coupons.values())
    shard = coupons[int(job.wildcards.shard) :: job.params.shards]
    values = measure_with(
        feature_function(name, config["plugins"]),
        name,
        map(Reading.of(config).in_turn, shard),
        read_dataset(folder_of(job), sets=[], plain=True),
    )
    write_plugin_shard(Path(job.output[0]), values)
