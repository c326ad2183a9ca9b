"""Unpacks the recordings from nested archives."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.data.archive import unpack

    unpack(list(map(Path, snakemake.params.archives)), Path(snakemake.output[0]))
