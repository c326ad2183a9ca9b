"""Writes the simulated campaign."""

from pathlib import Path

from lambent.pipeline.job import Job
from lambent.simulation.campaign import simulate


def run(job: Job) -> None:
    simulate(Path(job.output[0]), threads=job.threads, **job.params.demo)
