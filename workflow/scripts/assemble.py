"""Joins the measurements into feature tables, or reads a ready one."""

from pathlib import Path

from lambent.data.source import resolve
from lambent.data.table import read_table
from lambent.features.table import assemble
from lambent.pipeline.job import job
from lambent.runs.dataset import read_shards, write_dataset

with job(snakemake):
    settings = snakemake.params.settings
    if snakemake.input:
        dataset = assemble(read_shards(snakemake.input), settings["target"], settings)
    else:
        source = resolve(snakemake.config["data"], settings["target"], snakemake.config)
        dataset = read_table(source, settings["target"], settings)
    write_dataset(Path(snakemake.config["out"]), dataset, settings["target"])
