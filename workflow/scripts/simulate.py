"""Writes the simulated campaign."""

from pathlib import Path

from lambent.pipeline.job import job
from lambent.simulation.campaign import simulate

with job(snakemake):
    simulate(Path(snakemake.output[0]), threads=snakemake.threads, **snakemake.params.demo)
