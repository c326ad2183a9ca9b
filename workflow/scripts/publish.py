"""Copies the runs to a tracking server, if it answers."""

import os
from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.files import write_json
    from lambent.runs.results import read_scored
    from lambent.tracking import TRACKING_URI
    from lambent.tracking.server import publish

    scored = read_scored(Path(snakemake.config["out"]))
    write_json(snakemake.output[0], {"problem": publish(scored, os.environ[TRACKING_URI])})
