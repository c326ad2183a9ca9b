"""Shows a probability of detection in words and as a figure."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lambent.detection.pod import Detection
from lambent.reporting.style import BLUE, RED, panels, plain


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
        if detection.log_response:
            scale += " and in the logarithm of the response"
        lines.append(f"In {detection.size}, {estimates}.")
        lines.append(
            f"The model is in {scale}{', which fits best' if detection.is_chosen else ''}."
        )
    if np.isfinite(detection.a90_95) and coupons == len(flaws):
        lines.append("The bound is for the average coupon, and takes the flaws to be independent.")
    if detection.blanks:
        lines.append(
            f"Of {detection.blanks} rows with no flaw, {detection.false_calls} were called one."
        )
    return lines


def detection_figure(detection: Detection) -> Figure:
    """Draw the probability of detection with its bound, beside any responses and their line."""
    count = 1 if detection.threshold is None else 2
    figure, axes = panels(count, 2, (6.5, 3.5) if count == 1 else (4.3, 3.5))
    flaws, curve, ax = detection.flaws, detection.curve, axes[-1]
    if detection.threshold is not None:
        _draw_responses(axes[0], detection)
    ax.plot(flaws["size"], flaws["found"], "|", color=BLUE, alpha=0.6, label="found or missed")
    if len(curve):
        ax.plot(curve["size"], curve["probability"], color=RED, label="estimate")
    if np.isfinite(detection.a90_95):
        ax.plot(curve["bound"], curve["probability"], "--", color=RED, label="95% bound")
    sizes = _sizes(detection)
    ax.plot(list(sizes.values()), [0.5, 0.9, 0.9][: len(sizes)], "o", color="black", markersize=4)
    ax.axhline(0.9, color="black", linewidth=0.5, linestyle=":")
    title = ", ".join(f"{name} = {size:.4g}" for name, size in sizes.items())
    ax.set(xlabel=plain(detection.size), ylabel="Probability of detection", ylim=(-0.05, 1.05))
    ax.set_title(title or "No curve can be estimated", loc="left")
    if sizes:  # the largest flaws are often far beyond the rise
        ax.set_xlim(0, min(2.5 * max(sizes.values()), ax.get_xlim()[1]) or None)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def _draw_responses(axes: Any, detection: Detection) -> None:
    """Draw the responses on the model's own scales, on which its line is straight."""
    flaws, medians = detection.flaws, detection.medians
    axes.plot(
        flaws["size"], flaws["value"], "o", color=BLUE, markersize=3, alpha=0.6, label="response"
    )
    if len(medians):
        axes.plot(medians["size"], medians["response"], color=RED)
    axes.axhline(
        detection.threshold, color="black", linewidth=0.8, linestyle="--", label="threshold"
    )
    axes.set(xlabel=plain(detection.size), ylabel=plain(detection.response))
    axes.set_xscale("log" if detection.log_size else "linear")
    axes.set_yscale("log" if detection.log_response else "linear")
