"""Fetches and checks NASA's archive."""

from pathlib import Path

from lambent.data.download import download
from lambent.files import write_json
from lambent.pipeline.job import Job


def run(job: Job) -> None:
    nasa = job.params.nasa
    download(nasa["url"], Path(nasa["archive"]), nasa["sha256"])
    write_json(job.output[0], nasa)
