"""Measures one share of the coupons against their baselines."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.data.reading import Reading
    from lambent.data.source import resolve
    from lambent.features.coupon import measure_coupon
    from lambent.features.measuring import Measuring
    from lambent.runs.shards import write_shard

    data = snakemake.input.recordings[0] if snakemake.input.recordings else snakemake.config["data"]
    coupons = list(resolve(data, snakemake.config["target"], snakemake.config).coupons.values())
    reading = Reading(snakemake.params.unreadable, snakemake.params.corrections)
    measuring = Measuring(**snakemake.params.signals)
    places = range(int(snakemake.wildcards.shard), len(coupons), snakemake.params.shards)
    measured = {
        place: measure_coupon(
            reading.in_turn(coupons[place]), coupons[place], reading.give_up, measuring
        )
        for place in places
    }
    write_shard(Path(snakemake.output[0]), measured)
