"""Sets up the axes that several figures share."""

from typing import Any

from matplotlib.ticker import LogLocator, NullFormatter

from lambent.reporting.style import label


def name_rows(ax: Any, models: Any) -> None:
    """Label the y axis with the models' names, from top to bottom."""
    ax.set_yticks(range(len(models)), list(map(label, models)))
    ax.set_ylim(len(models) - 0.5, -0.5)


def scale_errors(ax: Any, errors: Any) -> None:
    """Make the y axis logarithmic if a poor model, such as the mean, would squash the others."""
    if errors.min() > 0 and errors.max() > 3 * errors.min():
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(
            LogLocator(subs=(1, 2, 3, 5, 7) if errors.max() < 50 * errors.min() else (1,))
        )
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
