"""Saves the first seed's fits under the random protocol as MLflow models."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake, "lambent.tracking.flavour"):
    from lambent.files import write_json
    from lambent.pipeline.save import save_models
    from lambent.runs.results import read_lists

    folder, params = Path(snakemake.config["out"]), snakemake.params
    saved = save_models(folder, read_lists(snakemake.input), params.target, params.code)
    write_json(snakemake.output[0], saved)
