"""Draws one group of figures."""

from importlib import import_module
from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake, module := f"lambent.reporting.figures.{snakemake.wildcards.group}"):
    from lambent.files import write_json
    from lambent.reporting.style import draw_all

    group = import_module(module)
    folder = Path(snakemake.config["out"])
    subject = group.load(folder, snakemake.config, snakemake.input)
    index = draw_all(group.FIGURES, subject, folder, snakemake.params.figures["dpi"])
    write_json(snakemake.output[0], index)
