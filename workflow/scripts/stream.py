"""Feeds the first fold's training recordings to the models one at a time."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake, trains=True):
    from lambent.files import read_json, write_json
    from lambent.pipeline.online import stream
    from lambent.runs.handed import read_features, read_labels

    run, scores = snakemake.wildcards, []
    if folds := read_json(snakemake.input.split)["folds"]:
        folder = Path(snakemake.config["out"])
        given = (read_labels(folder), read_features(folder, run.feature_set), folds[0])
        tuned = read_json(snakemake.input.tuned)["0"]
        scores = list(stream(*given, tuned, snakemake.params.models, int(run.seed)))
    write_json(snakemake.output[0], scores)
