"""Scales and ranks the features of one part's folds."""

from pathlib import Path

from lambent.files import read_json, write_json
from lambent.pipeline.job import job
from lambent.pipeline.prepare import prepare
from lambent.runs.dataset import read_dataset
from lambent.runs.folds import write_prepared

with job(snakemake):
    run = snakemake.wildcards
    dataset = read_dataset(Path(snakemake.config["out"]), [run.feature_set])
    features, y = dataset.features[run.feature_set], dataset.rows["target"].to_numpy()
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
