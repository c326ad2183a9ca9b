"""Lists the folds of one protocol and seed."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.evaluation.protocols import Settings
    from lambent.files import write_json
    from lambent.pipeline.split import split
    from lambent.runs.handed import read_labels

    rows = read_labels(Path(snakemake.config["out"]))
    settings = Settings(**snakemake.params.settings)
    protocol, seed = snakemake.wildcards.protocol, int(snakemake.wildcards.seed)
    write_json(snakemake.output[0], split(rows, protocol, settings, seed))
