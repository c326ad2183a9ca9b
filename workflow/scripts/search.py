"""Runs BOHB for one model on one part's folds."""

from pathlib import Path

from lambent.files import write_json
from lambent.pipeline.job import job
from lambent.pipeline.search import tune
from lambent.runs.folds import read_prepared

with job(snakemake):
    run, params = snakemake.wildcards, snakemake.params
    tuned = {
        fold.number: tune(
            run.model,
            fold,
            params.search,
            params.scalers,
            seed=int(run.seed),
            threads=snakemake.threads,
            journals=Path(snakemake.config["out"], params.journals),
            code=params.code,
            released_code=params.released_code,
        )
        for fold in read_prepared(snakemake.input[0])
    }
    write_json(snakemake.output[0], tuned)
