"""Writes the simulated campaign."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.simulation.campaign import simulate

    simulate(Path(snakemake.output[0]), threads=snakemake.threads, **snakemake.params.demo)
