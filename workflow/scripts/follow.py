"""Fits one coupon model on one part's folds, and follows their test coupons."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake, trains=True):
    from lambent.files import read_json, write_json
    from lambent.models.lookup import find_model
    from lambent.pipeline.follow import fit_and_follow
    from lambent.runs.dataset import read_dataset

    run, params = snakemake.wildcards, snakemake.params
    dataset = read_dataset(Path(snakemake.config["out"]), [run.feature_set])
    given = (dataset.rows, dataset.features[run.feature_set])
    model = find_model(run.model, snakemake.config).model
    model.warm_up()
    keys = {
        "feature_set": run.feature_set,
        "seed": int(run.seed),
        "protocol": run.protocol,
        "model": run.model,
    }
    folds = list(enumerate(read_json(snakemake.input.split)["folds"]))
    fits = [
        {**keys, "fold": number}
        | fit_and_follow(model, *given, fold, params.target == "D", params.coverage)
        for number, fold in folds[int(run.part) :: params.parts]
    ]
    write_json(snakemake.output[0], fits)
