"""Copies the labels, or one feature set, for the models' stages."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.files import write_text
    from lambent.runs.dataset import read_dataset
    from lambent.runs.handed import write_piece

    folder = Path(snakemake.config["out"])
    write_piece(folder, read_dataset(folder, snakemake.params.sets), snakemake.wildcards.piece)
    write_text(snakemake.output.key, snakemake.params.key)
