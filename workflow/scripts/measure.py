"""Measures one share of the coupons against their baselines."""

from pathlib import Path

from lambent.features.coupon import Reading, measure_coupon
from lambent.pipeline.dataset_files import write_shard
from lambent.pipeline.job import job
from lambent.recordings.source import open_source

with job(snakemake):
    data = snakemake.input[0] if snakemake.input else snakemake.config["data"]
    coupons = list(open_source(Path(data), snakemake.config["target"]).coupons.values())
    reading = Reading(snakemake.params.unreadable, snakemake.params.corrections)
    places = range(int(snakemake.wildcards.shard), len(coupons), snakemake.params.shards)
    write_shard(
        Path(snakemake.output[0]),
        {place: measure_coupon(coupons[place], reading) for place in places},
    )
