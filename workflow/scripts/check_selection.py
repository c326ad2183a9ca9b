"""Refuses a pattern of features that fits no set, and warns of a set that no pattern fits."""

from pathlib import Path

from lambent.pipeline.job import job, warn

with job(snakemake):
    from lambent.features.selection import Selection
    from lambent.files import write_json
    from lambent.runs.dataset import read_dataset

    dataset = read_dataset(Path(snakemake.config["out"]), snakemake.params.sets)
    warnings = Selection(**snakemake.config["select"]).check_features(dataset)
    warn(warnings)
    write_json(snakemake.output[0], warnings)
