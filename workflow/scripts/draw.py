"""Draws one group of figures."""

from importlib import import_module
from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake, module := f"lambent.reporting.figures.{snakemake.wildcards.group}"):
    from lambent.files import write_json
    from lambent.pipeline.redrawing import Drawn
    from lambent.reporting.style import save_figure

    group = import_module(module)
    folder = Path(snakemake.config["out"])
    subject = group.load(folder, snakemake.config, snakemake.input)
    drawn, dpi = Drawn(snakemake), snakemake.params.figures["dpi"]
    index = [
        drawn.still.get(draw.__name__) or save_figure(draw, subject, folder, dpi)
        for draw in group.FIGURES
    ]
    drawn.keep(index)
    write_json(snakemake.output[0], index)
