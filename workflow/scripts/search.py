"""Runs BOHB for one model on one part's folds."""

from pathlib import Path

from lambent.files import write_json
from lambent.models.lookup import find_model
from lambent.pipeline.job import job, warn
from lambent.pipeline.search import tune
from lambent.runs import layout
from lambent.runs.dataset import read_columns
from lambent.runs.folds import read_prepared

with job(snakemake):
    run, params, folder = snakemake.wildcards, snakemake.params, Path(snakemake.config["out"])
    # Version 0.1.0 kept a ready table's journals with those of the paper's set.
    then = dict(run.items()) | ({"feature_set": "paper"} if params.is_table else {})
    tuned = {
        fold.number: tune(
            find_model(run.model, snakemake.config),
            fold,
            params.search,
            params.scalers,
            seed=int(run.seed),
            threads=snakemake.threads,
            journals=folder / layout.JOURNALS.format(**run),
            code=params.code,
            features=read_columns(folder, run.feature_set),
            released=(folder / layout.JOURNALS.format(**then), params.released_code),
        )
        for fold in read_prepared(snakemake.input[0])
    }
    warn(dict.fromkeys(warning for own in tuned.values() for warning in own["warnings"]))
    write_json(snakemake.output[0], tuned)
