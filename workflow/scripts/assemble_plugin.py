"""Joins the values of a user's feature function into a table."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.features.custom import joined
    from lambent.runs.dataset import read_dataset, write_feature_set
    from lambent.runs.shards import read_plugin_shard

    config, name = snakemake.config, snakemake.wildcards.feature_set
    folder, parts = Path(config["out"]), list(map(read_plugin_shard, snakemake.input))
    dataset = joined(name, parts, read_dataset(folder, sets=[]), config["target"], config)
    write_feature_set(folder, dataset, name, config["target"])
