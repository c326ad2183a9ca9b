"""Computes the paper's features on one shard of the coupons."""

from pathlib import Path

from lambent.data.reading import Reading
from lambent.data.source import resolve
from lambent.features.whole_traces import measure_whole_traces
from lambent.pipeline.job import Job, data_of
from lambent.runs.shards import write_shard


def run(job: Job) -> None:
    settings = job.params.settings
    coupons = list(resolve(data_of(job), settings["target"], job.config).coupons.values())
    reading = Reading.of(settings)
    measured = {
        place: measure_whole_traces(reading.in_turn(entries), entries, reading.give_up)
        for place, entries in enumerate(coupons)
        if place % job.params.shards == int(job.wildcards.shard)
    }
    write_shard(Path(job.output[0]), measured)
