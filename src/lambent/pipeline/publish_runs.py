"""Copies the runs to a tracking server, and notes why if it does not take them."""

import os

from lambent.files import write_json
from lambent.pipeline.job import Job, folder_of
from lambent.runs.results import read_scored
from lambent.tracking import TRACKING_URI
from lambent.tracking.server import publish


def run(job: Job) -> None:
    problem = publish(read_scored(folder_of(job)), os.environ[TRACKING_URI])
    write_json(job.output[0], {"problem": problem})
