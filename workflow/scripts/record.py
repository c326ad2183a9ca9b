"""Brings the run's own MLflow store up to date with its files."""

from pathlib import Path

from lambent.pipeline.job import job
from lambent.tracking.store import update_store

with job(snakemake):
    update_store(Path(snakemake.config["out"]))
