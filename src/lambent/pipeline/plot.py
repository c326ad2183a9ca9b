"""Draws one group of figures into its own folder, and copies them into figures/."""

import shutil
from importlib import import_module
from pathlib import Path

from lambent.files import atomic, write_json
from lambent.pipeline.job import Job, folder_of, warn
from lambent.reporting.formats import listed
from lambent.reporting.style import save_figure
from lambent.runs import layout
from lambent.runs.results import figure_file

_FONTS = "Install one such as Noto Sans CJK, delete Matplotlib's font cache, and run with -R plot"


def run(job: Job) -> None:
    group = import_module(f"lambent.reporting.figures.{job.wildcards.group}")
    folder, plots = folder_of(job), Path(job.output[0])
    subject, dpi = group.load(folder, job.config, job.input), job.params.figures["dpi"]
    index = [save_figure(draw, subject, plots, dpi) for draw in group.FIGURES]
    write_json(plots / layout.PLOT_INDEX, index)
    if boxed := [figure["name"] for figure in index if figure["missing"]]:
        signs = "".join(dict.fromkeys("".join(figure["missing"] for figure in index)))[:10]
        warn([f"No installed font has {signs}, so {listed(boxed)} will show empty boxes. {_FONTS}"])
    for figure in index:
        for kind in layout.FIGURE_KINDS:
            shown = figure_file(folder, figure["name"], kind)
            if figure["skipped"]:
                shown.unlink(missing_ok=True)
            else:
                with atomic(shown) as draft:
                    shutil.copyfile(plots / shown.name, draft)
