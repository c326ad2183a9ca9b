"""Lists the folds of one protocol and seed."""

from pathlib import Path

from lambent.evaluation.protocols import Settings
from lambent.files import write_json
from lambent.pipeline.job import job
from lambent.pipeline.split import split
from lambent.runs.dataset import read_rows

with job(snakemake):
    rows, settings = read_rows(Path(snakemake.config["out"])), Settings(**snakemake.params.settings)
    protocol, seed = snakemake.wildcards.protocol, int(snakemake.wildcards.seed)
    write_json(snakemake.output[0], split(rows, protocol, settings, seed))
