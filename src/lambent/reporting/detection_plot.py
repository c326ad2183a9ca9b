"""A probability of detection, in words and as a figure."""

from pathlib import Path

import matplotlib as mpl
import numpy as np

from lambent.evaluation.detection import Detection
from lambent.files import atomic
from lambent.reporting.style import BLUE, RED, STYLE, panels, plain, stamp


def _sizes(found: Detection) -> dict[str, float]:
    named = {"a50": found.a50, "a90": found.a90, "a90/95": found.a90_95}
    return {name: size for name, size in named.items() if np.isfinite(size)}


def detection_sentences(found: Detection) -> list[str]:
    flaws, coupons = found.flaws, found.flaws["coupon"].nunique()
    among = f" on {coupons} coupons" * (coupons < len(flaws))
    lines = ["The data is simulated."] * found.simulated
    lines.append(f"Of {len(flaws)} flaws{among}, {flaws['found'].sum()} were found.")
    if sizes := _sizes(found):
        said = ", ".join(f"{name} is {size:.4g}" for name, size in sizes.items())
        scale = "the logarithm of the size" if found.log_size else "the size itself"
        lines.append(f"In {found.size}, {said}.")
        lines.append(f"The model is in {scale}{', which fits better' * found.is_chosen}.")
    if found.blanks:
        lines.append(f"Of {found.blanks} rows with no flaw, {found.false_calls} were called one.")
    return lines


def write_detection(path: Path, found: Detection) -> None:
    with mpl.rc_context(STYLE), atomic(path) as draft:
        figure, (ax,) = panels(1, 1, (6.5, 3.5))
        flaws, curve = found.flaws, found.curve
        ax.plot(flaws["size"], flaws["found"], "|", color=BLUE, alpha=0.6, label="found or missed")
        if len(curve):
            ax.plot(curve["size"], curve["probability"], color=RED, label="estimate")
        if np.isfinite(found.a90_95):
            ax.plot(curve["bound"], curve["probability"], "--", color=RED, label="95% bound")
        sizes = _sizes(found)
        ax.plot(
            list(sizes.values()), [0.5, 0.9, 0.9][: len(sizes)], "o", color="black", markersize=4
        )
        ax.axhline(0.9, color="black", linewidth=0.5, linestyle=":")
        title = ", ".join(f"{name} = {size:.4g}" for name, size in sizes.items())
        ax.set(xlabel=plain(found.size), ylabel="Probability of detection", ylim=(-0.05, 1.05))
        ax.set_title(title or "No curve can be estimated", loc="left")
        if sizes:  # the largest flaws are often far beyond the rise
            ax.set_xlim(0, min(2.5 * max(sizes.values()), ax.get_xlim()[1]) or None)
        figure.legend(loc="outside lower center", ncols=3)
        stamp(figure, "Simulated data" * found.simulated).savefig(draft, dpi=150)
