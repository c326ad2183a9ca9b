"""Sets the look that all figures share, and saves a figure to its files."""

import inspect
import re
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names

from lambent.credit import Credit, cited
from lambent.files import atomic
from lambent.models.catalogue import card
from lambent.runs.layout import FIGURE_KINDS

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#888888"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
# Users' models get these colours, in the order in which they are first asked for.
_SPARE_COLOURS: dict[str, str] = defaultdict(
    cycle(["#7B3FF2", "#EE3377", "#999933", "#4B5D67"]).__next__
)
# Matplotlib's own font lacks Chinese, Japanese and Korean. It takes those from any of these.
_FALLBACK_FONTS = (
    "Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "WenQuanYi Zen Hei",
    "Droid Sans Fallback", "PingFang SC", "Hiragino Sans GB", "Microsoft YaHei",
)  # fmt: skip
# The config's names for the models, which the job that draws a run's figures fills in.
DISPLAY_NAMES: dict[str, str] = {}
# The printed width in inches of the figure that is being drawn, if it has one.
_WIDTH: ContextVar[float | None] = ContextVar("width", default=None)
# A panel may shrink to this share of its width before the grid loses a column.
_NARROWEST = 0.68
_LONGEST_NAME = 30
_LETTERS_AN_INCH = 13
STYLE: Any = {
    "font.family": ["DejaVu Sans", *sorted(set(_FALLBACK_FONTS) & set(get_font_names()))],
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # a fixed height spares a search for ticks above the axes
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


class NotApplicableError(Exception):
    """A figure does not apply to this data; the message says why."""


def label(model: str) -> str:
    """Return a model's name as figures show it."""
    return short(DISPLAY_NAMES.get(model) or card(model).label, 36)


def title(model: str) -> str:
    """Return a model's name for the top of a panel, with any remark on a line of its own."""
    return label(model).replace(" (", "\n(")


def colour(model: str) -> str:
    """Return a model's colour, which is the same in every figure."""
    return card(model).colour or _SPARE_COLOURS[model]


def plain(name: object) -> str:
    """Return a user's text with its dollar signs escaped, lest they start Matplotlib's maths."""
    return str(name).replace("$", r"\$")


def short(name: object, most: int = _LONGEST_NAME) -> str:
    """Return a user's name as `plain` does, without its middle if it is long."""
    text = str(name)
    return plain(text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}")


def panels(
    count: int, columns: int, size: tuple[float, float] = (3.2, 2.7), **shared: Any
) -> tuple[Figure, list[Any]]:
    """Return a figure and its grid of `count` axes, each of `size` inches.

    A figure with a printed width keeps its letters' size, and takes fewer columns if it must.
    """
    columns = min(columns, count)
    width, height = size[0] * columns, size[1]
    if printed := _WIDTH.get():
        columns = max(min(columns, int(printed / (_NARROWEST * size[0]))), 1)
        width, height = printed, height * float(np.clip(printed / columns / size[0], 0.8, 1))
    rows = -(-count // columns)
    figure = Figure((width, height * rows + 0.25), layout="constrained")
    axes = np.ravel(figure.subplots(rows, columns, **shared)).tolist()
    for spare in axes[count:]:
        spare.set_visible(False)
    return figure, axes[:count]


def legend_below(figure: Figure, *entries: Any) -> None:
    """Add a legend in as many columns as fit, and make the figure that much taller."""
    legend = figure.legend(*entries)
    handles = list(filter(None, legend.legend_handles))
    names = [text.get_text() for text in legend.get_texts()]
    legend.remove()
    letters = 1.2 * _LETTERS_AN_INCH * figure.get_figwidth()
    columns = max(int(letters / (max(map(len, names), default=0) + 8)), 1)
    figure.set_figheight(figure.get_figheight() + 0.18 * -(-len(names) // columns))
    figure.legend(handles, names, loc="outside lower center", ncols=columns, fontsize=8)


def stamp(figure: Figure, text: str, credits: Sequence[Credit] = ()) -> Figure:
    """Write `text` at the top right of the figure, after any title that it has, and the credits."""
    look = {"color": RED, "fontweight": "bold"} if text else {}
    heading = ". ".join(filter(None, [figure.get_suptitle(), text]))
    lines = textwrap.wrap(cited(credits), int(_LETTERS_AN_INCH * figure.get_figwidth()))
    if heading := "\n".join(filter(None, [*lines, heading])):
        figure.suptitle(heading, x=0.995, ha="right", fontsize=9, **look)
    return figure


def write_figure(
    path: Path, draw: Callable[[], Figure], simulated: bool, credits: Sequence[Credit] = ()
) -> None:
    """Draw a command's one figure, and save it in the format of the path's suffix."""
    with mpl.rc_context(STYLE), atomic(path) as draft:
        stamp(draw(), "Simulated data" if simulated else "", credits).savefig(draft, dpi=150)


def save_figure(
    draw: Callable[[Any], Figure],
    subject: Any,
    folder: Path,
    dpi: int,
    credits: Sequence[Credit],
    width_mm: float = 180,
) -> dict[str, Any]:
    """Draw a figure, save it under its function's name, and return its entry in the index.

    The function's docstring is the figure's caption. `missing` has the characters that no installed
    font could draw.
    """
    paths, skipped = [folder / f"{draw.__name__}.{kind}" for kind in FIGURE_KINDS], None
    before = _WIDTH.set(width_mm / 25.4)
    try:
        with (
            mpl.rc_context(STYLE | {"figure.dpi": dpi}),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.filterwarnings("always", "Glyph")
            figure = draw(subject)
            figure.set_figwidth(width_mm / 25.4)
            stamp(figure, subject.stamp, credits)
            # While it has a layout engine, saving draws it twice.
            if engine := figure.get_layout_engine():
                engine.execute(figure)
            figure.set_layout_engine(None)
            for path in paths:
                undated = {"CreationDate": None} if path.suffix == ".pdf" else None
                with atomic(path) as draft:
                    figure.savefig(draft, dpi=dpi, metadata=undated)
    except NotApplicableError as reason:
        skipped = str(reason)
    finally:
        _WIDTH.reset(before)
    caption = " ".join((inspect.getdoc(draw) or "").split())
    codes = re.findall(r"Glyph (\d+) ", " ".join(str(warning.message) for warning in caught))
    missing = "".join(dict.fromkeys(chr(int(code)) for code in codes))
    return {"name": draw.__name__, "caption": caption, "skipped": skipped, "missing": missing}
