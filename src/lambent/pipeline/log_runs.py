"""Brings the run's own MLflow store up to date with its files."""

from lambent.files import write_json
from lambent.pipeline.job import Job, folder_of
from lambent.runs.results import read_scored
from lambent.tracking.store import update_store


def run(job: Job) -> None:
    experiment = update_store(folder_of(job), read_scored(folder_of(job)))
    write_json(job.output[0], {"experiment": experiment})
