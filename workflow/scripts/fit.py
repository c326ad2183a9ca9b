"""Fits one model on one part's folds, and predicts their test rows."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake, trains=True):
    from lambent.files import read_json, write_json
    from lambent.models.lookup import find_model
    from lambent.pipeline.fit import fit_and_predict
    from lambent.runs import layout
    from lambent.runs.folds import read_prepared
    from lambent.runs.handed import read_features

    run, folder = snakemake.wildcards, Path(snakemake.config["out"])
    keys = {
        "feature_set": run.feature_set,
        "seed": int(run.seed),
        "protocol": run.protocol,
        "model": run.model,
    }
    tuned = read_json(snakemake.input.tuned[0]) if snakemake.input.tuned else {}
    found = find_model(run.model, snakemake.config)
    features = tuple(read_features(folder, run.feature_set))
    found.model.warm_up()
    options = {
        "seed": int(run.seed),
        "threads": snakemake.threads,
        "coverage": snakemake.params.coverage,
        "save_to": folder / layout.SAVED_FIT.format(**run) if run.protocol == "random" else None,
    }
    fits = [
        keys | fit_and_predict(found, fold, features, tuned.get(str(fold.number)), **options)
        for fold in read_prepared(snakemake.input.scaled)
    ]
    write_json(snakemake.output[0], fits)
