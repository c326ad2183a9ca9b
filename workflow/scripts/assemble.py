"""Joins the measurements into feature tables, or reads a ready one."""

from dataclasses import replace
from pathlib import Path

from lambent.pipeline.job import job, warn

with job(snakemake):
    from lambent.data.source import resolve
    from lambent.data.table import read_table
    from lambent.features.geometry import check_positions
    from lambent.features.selection import Selection
    from lambent.features.table import assemble
    from lambent.findings import config_warnings
    from lambent.runs.dataset import write_dataset
    from lambent.runs.shards import read_shards

    settings = snakemake.params.settings
    if shards := snakemake.input.shards:
        dataset = assemble(read_shards(shards), settings["target"], settings)
    else:
        source = resolve(snakemake.config["data"], settings["target"], snakemake.config)
        dataset = read_table(source, settings["target"], settings)
        named = dict(zip(snakemake.params.sets, dataset.features.values(), strict=True))
        dataset = Selection(**settings["select"]).of_table(replace(dataset, features=named))
    check_positions(dataset.channels, snakemake.config["geometry"])
    warn(config_warnings(dataset.findings))
    write_dataset(Path(snakemake.config["out"]), dataset, settings["target"])
