"""Feeds the first fold's training recordings to the models one at a time."""

from pathlib import Path

from lambent.files import read_json, write_json
from lambent.pipeline.job import job
from lambent.pipeline.online import stream
from lambent.runs.dataset import read_dataset

with job(snakemake):
    run, scores = snakemake.wildcards, []
    if folds := read_json(snakemake.input.split)["folds"]:
        dataset = read_dataset(Path(snakemake.config["out"]), [run.feature_set])
        given = (dataset.rows, dataset.features[run.feature_set], folds[0])
        tuned = read_json(snakemake.input.tuned)["0"]
        scores = list(stream(*given, tuned, snakemake.params.models, int(run.seed)))
    write_json(snakemake.output[0], scores)
