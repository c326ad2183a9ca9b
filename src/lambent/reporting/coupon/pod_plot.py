"""Shows a probability of detection in words and as a figure."""

from pathlib import Path

import matplotlib as mpl
import numpy as np

from lambent.credit import Credit
from lambent.detection.pod import Detection
from lambent.files import atomic
from lambent.reporting.style import BLUE, RED, STYLE, panels, plain, stamp


def _sizes(detection: Detection) -> dict[str, float]:
    named = {"a50": detection.a50, "a90": detection.a90, "a90/95": detection.a90_95}
    return {name: size for name, size in named.items() if np.isfinite(size)}


def detection_sentences(detection: Detection) -> list[str]:
    """Return sentences on the flaws found, the sizes a50, a90 and a90/95, and the false calls."""
    flaws, coupons = detection.flaws, detection.flaws["coupon"].nunique()
    among = f" on {coupons} coupons" if coupons < len(flaws) else ""
    lines = ["The data is simulated."] if detection.simulated else []
    lines.append(f"Of {len(flaws)} flaws{among}, {flaws['found'].sum()} were found.")
    if sizes := _sizes(detection):
        estimates = ", ".join(f"{name} is {size:.4g}" for name, size in sizes.items())
        scale = "the logarithm of the size" if detection.log_size else "the size itself"
        lines.append(f"In {detection.size}, {estimates}.")
        lines.append(
            f"The model is in {scale}{', which fits better' if detection.is_chosen else ''}."
        )
    if detection.blanks:
        lines.append(
            f"Of {detection.blanks} rows with no flaw, {detection.false_calls} were called one."
        )
    return lines


def write_detection(path: Path, detection: Detection, credits: list[Credit]) -> None:
    """Draw the curve of the probability of detection with its bound, and save it to `path`."""
    with mpl.rc_context(STYLE), atomic(path) as draft:
        figure, (ax,) = panels(1, 1, (6.5, 3.5))
        flaws, curve = detection.flaws, detection.curve
        ax.plot(flaws["size"], flaws["found"], "|", color=BLUE, alpha=0.6, label="found or missed")
        if len(curve):
            ax.plot(curve["size"], curve["probability"], color=RED, label="estimate")
        if np.isfinite(detection.a90_95):
            ax.plot(curve["bound"], curve["probability"], "--", color=RED, label="95% bound")
        sizes = _sizes(detection)
        ax.plot(
            list(sizes.values()), [0.5, 0.9, 0.9][: len(sizes)], "o", color="black", markersize=4
        )
        ax.axhline(0.9, color="black", linewidth=0.5, linestyle=":")
        title = ", ".join(f"{name} = {size:.4g}" for name, size in sizes.items())
        ax.set(xlabel=plain(detection.size), ylabel="Probability of detection", ylim=(-0.05, 1.05))
        ax.set_title(title or "No curve can be estimated", loc="left")
        if sizes:  # the largest flaws are often far beyond the rise
            ax.set_xlim(0, min(2.5 * max(sizes.values()), ax.get_xlim()[1]) or None)
        figure.legend(loc="outside lower center", ncols=3)
        stamp(figure, ("Simulated data" if detection.simulated else ""), credits).savefig(
            draft, dpi=150
        )
