"""Copies the runs to a tracking server, if it answers."""

from pathlib import Path

from lambent.files import write_json
from lambent.pipeline.job import job
from lambent.tracking.server import publish

with job(snakemake):
    write_json(
        snakemake.output[0],
        {"problem": publish(Path(snakemake.config["out"]), snakemake.params.uri)},
    )
