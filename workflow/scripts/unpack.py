"""Unpacks the recordings from nested archives."""

from pathlib import Path

from lambent.pipeline.job import job
from lambent.recordings.archive import unpack

with job(snakemake):
    unpack(list(map(Path, snakemake.params.archives)), Path(snakemake.output[0]))
