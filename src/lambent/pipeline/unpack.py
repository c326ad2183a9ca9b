"""Unpacks the recordings from nested archives."""

from pathlib import Path

from lambent.data.archive import unpack
from lambent.data.source import resolve
from lambent.pipeline.job import Job


def run(job: Job) -> None:
    source = resolve(job.config["data"], job.config["target"], job.config)
    unpack(list(source.archives), Path(job.output[0]))
