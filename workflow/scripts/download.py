"""Fetches and checks NASA's archive."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.data.download import download
    from lambent.files import write_json

    nasa = snakemake.params.nasa
    download(nasa["url"], Path(nasa["archive"]), nasa["sha256"])
    write_json(snakemake.output[0], nasa)
