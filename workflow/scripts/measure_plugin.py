"""Runs a user's feature function on one share of the coupons."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.data.reading import Reading
    from lambent.data.source import resolve
    from lambent.features.custom import measure_with
    from lambent.plugins import feature_function
    from lambent.runs.dataset import read_dataset
    from lambent.runs.shards import write_plugin_shard

    config, name = snakemake.config, snakemake.wildcards.feature_set
    data = snakemake.input.recordings[0] if snakemake.input.recordings else config["data"]
    coupons = list(resolve(data, config["target"], config).coupons.values())
    share = coupons[int(snakemake.wildcards.shard) :: snakemake.params.shards]
    values = measure_with(
        feature_function(name, config["plugins"]),
        name,
        map(Reading.of(config).in_turn, share),
        read_dataset(Path(config["out"]), sets=[]),
    )
    write_plugin_shard(Path(snakemake.output[0]), values)
