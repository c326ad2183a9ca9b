"""Inspects the waves of one shard of the coupons, and computes their refined features."""

from pathlib import Path

from lambent.baselines.history import History
from lambent.data.reading import Reading
from lambent.data.source import resolve
from lambent.features.coupon import measure_coupon
from lambent.pipeline.job import Job, data_of
from lambent.runs.shards import write_shard
from lambent.signals.settings import SignalSettings


def run(job: Job) -> None:
    settings = job.params.settings
    coupons = list(resolve(data_of(job), settings["target"], job.config).coupons.values())
    reading, signal_settings = Reading.of(settings), SignalSettings.of(settings)
    measured = {
        place: measure_coupon(
            reading.in_turn(entries), entries, reading.give_up, History(signal_settings)
        )
        for place, entries in enumerate(coupons)
        if place % job.params.shards == int(job.wildcards.shard)
    }
    write_shard(Path(job.output[0]), measured)
