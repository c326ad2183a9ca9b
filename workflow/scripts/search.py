"""Runs BOHB for one model on one part's folds."""

from pathlib import Path

from lambent.files import write_json
from lambent.pipeline.fold_files import read_prepared
from lambent.pipeline.job import job
from lambent.pipeline.search import tune

with job(snakemake):
    output, params = Path(snakemake.output[0]), snakemake.params
    tuned = {
        fold.number: tune(
            snakemake.wildcards.model,
            fold,
            params.search,
            params.scalers,
            seed=int(snakemake.wildcards.seed),
            threads=snakemake.threads,
            journals=output.parent / "journals",
            code=params.code,
        )
        for fold in read_prepared(snakemake.input[0])
    }
    write_json(output, tuned)
