"""Joins the coupons' measurements into the table of the paper's set, and the plain rows."""

from lambent.pipeline.assemble_features import assembled
from lambent.pipeline.job import Job, folder_of
from lambent.runs.dataset import write_feature_set, write_rows


def run(job: Job) -> None:
    dataset = assembled(job)
    write_feature_set(folder_of(job), dataset, "paper", job.params.settings["target"])
    write_rows(folder_of(job), dataset, plain=True)
