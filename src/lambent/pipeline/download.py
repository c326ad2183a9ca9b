"""Fetches and checks a public set's files, and loads them into the run's folder."""

from pathlib import Path

from lambent import plugins
from lambent.data.download import download_all
from lambent.files import sha256_of, write_json
from lambent.pipeline.job import Job


def run(job: Job) -> None:
    downloads = job.config["public_files"]
    # The loader is imported by name, so that this job depends on no other set's code.
    plugins.load(job.params.loader)(download_all(downloads), Path(job.output.recordings))
    digests = [file.sha256 or sha256_of(file.path) for file in downloads.files]
    write_json(job.output.record, {"digests": digests})
