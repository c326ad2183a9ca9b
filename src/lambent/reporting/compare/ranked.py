"""Shows models across data sets: in sentences, as a diagram, a page and a table to print."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.credit import Credit
from lambent.evaluation.ranks import FEWEST_SETS, LEVEL, Ranking
from lambent.reporting.formats import listed
from lambent.reporting.latex import Printed
from lambent.reporting.pages import embedded, render
from lambent.reporting.run.printed.columns import model_label, model_notes, number_column, text_rows
from lambent.reporting.style import NotApplicableError, colour, label, panels


@dataclass(frozen=True)
class Study:
    """A ranking of models across runs. `notes` say what each run's scores are of."""

    ranking: Ranking
    notes: list[str]
    stamp: str
    credits: list[Credit]


def sentences(ranking: Ranking) -> Iterator[str]:
    """Yield sentences on the mean ranks, Friedman's test and the pairs that differ clearly."""
    ranked, sets = ranking.table.dropna(subset="mean_rank"), ranking.table.shape[1] - 2
    if len(ranked) < 2:
        yield "Nothing is ranked: fewer than two models have a score in every run."
        return
    places = (f"{row.model} {row.mean_rank:.2f}" for row in ranked.itertuples())
    yield f"The mean ranks over {sets} runs are {listed(places)}."
    if len(absent := ranking.table["model"].drop(ranked.index)):
        yield f"Some run has no score of {listed(absent)}, so the ranks leave that out."
    if np.isnan(ranking.p_value):
        yield f"A test needs {FEWEST_SETS} data sets with one run each, and models that differ."
        return
    finds = "finds" if ranking.p_value < LEVEL else "does not find"
    yield f"Friedman's test {finds} that the models differ (p = {ranking.p_value:.2g})."
    clear = ranking.pairs[ranking.pairs["clear"]].groupby("better", sort=False)["worse"].agg(listed)
    for better, worse in clear.items():
        yield f"By signed ranks with Holm's correction, {better} is clearly better than {worse}."
    if clear.empty:
        yield "By signed ranks with Holm's correction, no two models differ clearly."


def _bars(models: list[str], pairs: pd.DataFrame) -> dict[str, str]:
    """Return the ends of each longest stretch of models in which no pair differs clearly."""
    alike = set(pairs.loc[~pairs["clear"], ["better", "worse"]].itertuples(index=False, name=None))
    ends: dict[str, str] = {}
    for start, first in enumerate(models):
        stretch = [first]
        for model in models[start + 1 :]:
            if any((other, model) not in alike for other in stretch):
                break
            stretch.append(model)
        if len(stretch) > 1 and stretch[-1] not in ends.values():
            ends[first] = stretch[-1]
    return ends


def critical_difference(study: Study) -> Figure:
    """Mean ranks across the data sets, the best first. A bar joins models that signed-rank tests
    do not tell apart. There are none where the ranks were not tested."""
    ranks, pairs = study.ranking.table.dropna().set_index("model")["mean_rank"], study.ranking.pairs
    if len(ranks) < 2:
        raise NotApplicableError("fewer than two models are ranked")
    ends = _bars(list(ranks.index), pairs)
    half, gap = -(-len(ranks) // 2), 0.35 * len(ends) + 1
    figure, (ax,) = panels(1, 1, (8, 0.8 + 0.24 * (half + gap)))
    for number, (model, rank) in enumerate(ranks.items()):
        is_left = number < half
        x, y = (0.8, number + gap) if is_left else (len(ranks) + 0.2, len(ranks) - 1 - number + gap)
        ax.plot([rank, rank, x], [0, y, y], color=colour(str(model)), linewidth=1, clip_on=False)
        side = "right" if is_left else "left"
        ax.text(x, y, f" {label(str(model))}, {rank:.2f} ", ha=side, va="center")
    for number, (first, last) in enumerate(ends.items(), 1):
        span = [ranks.loc[first] - 0.04, ranks.loc[last] + 0.04]
        ax.plot(span, [0.35 * number] * 2, color="black", linewidth=2.5, clip_on=False)
    ax.set(xlim=(1, len(ranks)), ylim=(half + gap - 0.5, 0), yticks=[], xlabel="Mean rank")
    ax.set_xticks(range(1, len(ranks) + 1))
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    return figure


def printed(study: Study) -> Printed:
    """Return each model's mean rank and its score in each run, as a table to print."""
    table = study.ranking.table
    runs = list(table.columns[2:])
    rows = text_rows(
        map(model_label, table["model"]),
        number_column(table, "mean_rank", decimals=2),
        *(number_column(table[[run]], run, decimals=2) for run in runs),
    )
    tested = (
        [f"Friedman's test: p = {study.ranking.p_value:.2g}."] if len(study.ranking.pairs) else []
    )
    notes = [*study.notes, *tested, *model_notes(table["model"])]
    return Printed(["Model", "Mean rank", *runs], {"": rows}, notes)


def page(study: Study, picture: bytes, caption: str) -> str:
    """Return the HTML page of the ranking. `picture` is its diagram as PNG, or empty."""
    return render(
        "ranks.html.jinja",
        sentences=sentences(study.ranking),
        ranking=study.ranking,
        notes=study.notes,
        source=picture and embedded(picture),
        caption=caption,
        simulated=bool(study.stamp),
        credits=study.credits,
        verbatim=True,
    )
