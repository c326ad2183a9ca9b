"""Scales and ranks the features of one part's folds."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake, trains=True):
    from lambent.files import read_json, write_json
    from lambent.pipeline.prepare import prepare
    from lambent.runs.folds import write_prepared
    from lambent.runs.handed import read_features, read_labels

    run, folder = snakemake.wildcards, Path(snakemake.config["out"])
    features, y = read_features(folder, run.feature_set), read_labels(folder)["target"].to_numpy()
    folds = list(enumerate(read_json(snakemake.input.split)["folds"]))
    prepared = [
        prepare(number, fold, features.to_numpy(float), y, snakemake.params.scalers, int(run.seed))
        for number, fold in folds[int(run.part) :: snakemake.params.parts]
    ]
    write_prepared(Path(snakemake.output.scaled), prepared)
    names = list(map(str, features))
    keys = {"feature_set": run.feature_set, "protocol": run.protocol, "feature": names}
    write_json(
        snakemake.output.importances,
        [keys | {"importance": fold.importances.tolist()} for fold in prepared],
    )
