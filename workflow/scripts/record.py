"""Brings the run's own MLflow store up to date with its files."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401 (so that it is imported ahead)

    from lambent.runs.results import read_scored
    from lambent.tracking.store import update_store

    folder = Path(snakemake.config["out"])
    update_store(folder, read_scored(folder))
