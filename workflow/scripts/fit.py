"""Fits one model on one part's folds, and predicts their test rows."""

from lambent.files import read_json, write_json
from lambent.models.base import load_model
from lambent.pipeline.fit import fit_and_predict
from lambent.pipeline.job import job
from lambent.runs.folds import read_prepared

with job(snakemake):
    run, seed = snakemake.wildcards, int(snakemake.wildcards.seed)
    keys = {
        "feature_set": run.feature_set,
        "seed": seed,
        "protocol": run.protocol,
        "model": run.model,
    }
    tuned = read_json(snakemake.input.tuned[0]) if snakemake.input.tuned else {}
    model = load_model(run.model)
    model.warm_up()
    fits = []
    for fold in read_prepared(snakemake.input.scaled):
        chosen, coverage = tuned.get(str(fold.number)), snakemake.params.coverage
        fits.append(keys | fit_and_predict(model, fold, chosen, seed, snakemake.threads, coverage))
    write_json(snakemake.output[0], fits)
