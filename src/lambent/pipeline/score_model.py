"""Scores one model alone, for the closing message of its target `fit_<model>`."""

from lambent.evaluation.scores import ALL_SEEDS, score_table
from lambent.evaluation.tables import prediction_frame
from lambent.files import write_text
from lambent.pipeline.job import Job, folder_of
from lambent.reporting.run.model_score import model_score
from lambent.runs.dataset import read_rows
from lambent.runs.results import read_lists


def run(job: Job) -> None:
    model, rows = job.wildcards.model, read_rows(folder_of(job), plain=True)
    text = f"{model} has no score, since the data supports none of its protocols.\n"
    if fits := [
        fit for fit in read_lists(job.input.fits) if fit["protocol"] not in job.params.curve
    ]:
        scores = score_table(prediction_frame(fits, rows), by=ALL_SEEDS)
        text = model_score(model, scores, job.config["target"], rows["simulated"].any())
    write_text(job.output[0], text)
