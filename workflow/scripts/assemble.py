"""Joins the measurements into feature tables, or reads a ready one."""

from pathlib import Path

from lambent.features.ready import read_table
from lambent.features.table import assemble
from lambent.pipeline.dataset_files import read_shards, write_dataset
from lambent.pipeline.job import job

with job(snakemake):
    settings = snakemake.params.settings
    if snakemake.input:
        dataset = assemble(read_shards(snakemake.input), settings["target"], settings)
    else:
        dataset = read_table(
            Path(snakemake.config["data"]),
            settings["target"],
            settings["ignore"],
            settings["lives"],
        )
    write_dataset(Path(snakemake.config["out"]), dataset, settings["target"])
