"""Records the models that are done so far in the run's MLflow store, ahead of `log_runs`."""

from contextlib import suppress

from lambent.pipeline.job import Job, folder_of
from lambent.pipeline.progress import scored_so_far
from lambent.runs.progress import read_progress
from lambent.tracking.store import update_store


def run(job: Job) -> None:
    folder = folder_of(job)
    # Another job may remove a fit just now. Whatever is left out here, `log_runs` records.
    with suppress(FileNotFoundError):
        if read_progress(folder):
            update_store(folder, scored_so_far(folder))
