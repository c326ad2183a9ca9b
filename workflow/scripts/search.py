"""Runs BOHB for one model on one part's folds."""

from functools import partial
from pathlib import Path

from lambent.pipeline.job import job, warn, write_progress

with job(snakemake, trains=True):
    from lambent.files import write_json
    from lambent.models.lookup import find_model
    from lambent.pipeline.libraries import versions_behind
    from lambent.pipeline.provenance import agrees_with_last_run
    from lambent.pipeline.search import tune
    from lambent.runs import layout
    from lambent.runs.folds import count_prepared, read_prepared
    from lambent.runs.handed import read_features

    run, params, folder = snakemake.wildcards, snakemake.params, Path(snakemake.config["out"])
    # As this job finds them, which in a conda environment is not as Snakemake does.
    versions = versions_behind(params.trials["imports"])
    released = (folder / params.released_journals, params.trials["released"])
    resumes = not params.retuned and agrees_with_last_run(folder, versions)
    features = tuple(read_features(folder, run.feature_set))
    folds = count_prepared(snakemake.input.scaled)

    def tick(place: int, done: int, planned: int) -> None:
        step = f"fold {place + 1}/{folds}, trial {done + 1}/{planned}"
        write_progress(snakemake.log[0], (place + done / planned) / folds, step)

    tuned = {
        fold.number: tune(
            find_model(run.model, snakemake.config),
            fold,
            params.search,
            params.scalers,
            seed=int(run.seed),
            threads=snakemake.threads,
            journals=folder / layout.JOURNALS.format(**run),
            code=f"{params.trials['code']} {versions} {params.retuned}",
            features=features,
            released=released if resumes else None,
            tick=partial(tick, place),
        )
        for place, fold in enumerate(read_prepared(snakemake.input.scaled))
    }
    warn(dict.fromkeys(warning for own in tuned.values() for warning in own["warnings"]))
    write_json(snakemake.output[0], tuned)
