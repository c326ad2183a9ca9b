"""Draws one group of figures into its own folder, and copies them into figures/."""

import shutil
from importlib import import_module
from pathlib import Path

from lambent.credit import credits_of
from lambent.files import atomic, write_json
from lambent.pipeline.job import Job, folder_of, warn
from lambent.reporting.formats import listed
from lambent.reporting.style import save_figure
from lambent.runs import layout
from lambent.runs.results import figure_file

_FONTS = (
    "Install one such as Noto Sans CJK, delete Matplotlib's font cache, and delete these figures"
)


def run(job: Job) -> None:
    group = import_module(job.params.module)
    folder, plots = folder_of(job), Path(job.output.plots)
    subject, dpi = group.load(folder, job.config, job.input), job.params.figures["dpi"]
    # A stamp says that the data is made up, and no one is credited with that.
    credits = [] if subject.stamp else credits_of(job.params.credits)
    width_mm = job.params.figures["width_mm"]
    index = [save_figure(draw, subject, plots, dpi, credits, width_mm) for draw in group.FIGURES]
    write_json(plots / layout.PLOT_INDEX, index)
    if boxed := [figure["name"] for figure in index if figure["missing"]]:
        signs = "".join(dict.fromkeys("".join(figure["missing"] for figure in index)))[:10]
        warn([f"No installed font has {signs}, so {listed(boxed)} will show empty boxes. {_FONTS}"])
    for figure in index:
        for kind in layout.FIGURE_KINDS:
            shown = figure_file(folder, figure["name"], kind)
            with atomic(shown) as draft:
                if figure["skipped"]:
                    draft.touch()  # see remove_placeholders
                else:
                    shutil.copyfile(plots / shown.name, draft)
