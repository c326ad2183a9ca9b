"""The paper's toy examples: 500 random points in the unit square, and queries on its diagonal."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lambent.maxent.paper import MaxEntClassifier, MaxEntRegressor
from lambent.reporting.style import BLUE, GREY, ORANGE, RED, legend_below, panels


@dataclass(frozen=True)
class Toy:
    """The toy examples' training points, and their queries on the diagonal."""

    points: np.ndarray
    diagonal: np.ndarray
    stamp: str = "Synthetic toy data"


def load(folder: Path, config: Any, inputs: Any) -> Toy:
    """Generate the toy data, which depends on nothing in the run."""
    return Toy(np.random.default_rng(0).random((500, 2)), np.linspace([0, 0], [1, 1], 50))


def functions(x: np.ndarray) -> np.ndarray:
    """Return the two target functions of the paper's regression toy at each point."""
    return np.column_stack([np.cos(x[:, 0] / 0.3) * np.sin(x[:, 1]), x[:, 0] * x[:, 1]])


def classes(x: np.ndarray) -> np.ndarray:
    """Return the two class labels of the paper's classification toy at each point."""
    return np.column_stack(
        [x[:, 1] >= wave(5 * np.pi * x[:, 0]) for wave in (np.sin, np.cos)]
    ).astype(int)


def toy_weights(toy: Toy) -> Figure:
    """The rows that maximum entropy weighs for six queries. Their number varies."""
    queries = toy.diagonal[4::8]
    explanations = MaxEntRegressor().fit(toy.points, functions(toy.points)).explain(queries)
    figure, axes = panels(6, 3, (3.0, 2.7))
    for ax, query, explanation in zip(axes, queries, explanations, strict=True):
        ax.scatter(*toy.points.T, s=5, color=GREY)
        dots = ax.scatter(
            *toy.points[explanation.rows].T,
            s=20 + 250 * explanation.weights,
            c=explanation.weights,
            cmap="viridis",
            vmin=0,
            vmax=1,
        )
        ax.plot(*query, "x", color=RED, markersize=8, markeredgewidth=2)
        ax.set(
            xlim=query[0] + np.array([-0.12, 0.12]),
            ylim=query[1] + np.array([-0.12, 0.12]),
            aspect="equal",
        )
        ax.set(
            xlabel="$x_1$",
            ylabel="$x_2$",
            title=f"{len(explanation.rows)} weighted, h = {explanation.bandwidth:.3f}",
        )
    figure.colorbar(dots, ax=axes, label="Weight", shrink=0.6)
    return figure


def toy_regression(toy: Toy) -> Figure:
    """The regression toy: two functions predicted along the diagonal."""
    true = functions(toy.diagonal)
    predicted = MaxEntRegressor().fit(toy.points, functions(toy.points)).predict(toy.diagonal)
    figure, axes = panels(2, 2, (4.5, 3))
    for output, ax in enumerate(axes):
        norm = np.linalg.norm(toy.diagonal, axis=1)
        ax.plot(norm, true[:, output], color="black", label="true")
        ax.plot(
            norm, predicted[:, output], "o", color=ORANGE, markersize=4, label="maximum entropy"
        )
        rmse = np.sqrt(np.mean((true - predicted)[:, output] ** 2))
        ax.set(xlabel="‖x‖", ylabel=f"$y_{output + 1}$", title=f"RMSE {rmse:.3f}")
    axes[1].legend()
    return figure


def toy_classification(toy: Toy) -> Figure:
    """The classification toy: two classes predicted along the diagonal."""
    predicted = MaxEntClassifier().fit(toy.points, classes(toy.points)).predict(toy.diagonal)
    figure, axes = panels(2, 2, (4.2, 3.8))
    x = np.linspace(0, 1, 400)
    for output, (ax, wave) in enumerate(zip(axes, (np.sin, np.cos), strict=True)):
        ax.fill_between(
            x,
            np.maximum(wave(5 * np.pi * x), 0),
            color=BLUE,
            alpha=0.15,
            linewidth=0,
            label="true class 0",
        )
        ax.scatter(*toy.points.T, s=3, color="black", label="training rows")
        for value, (shade, marker) in enumerate([(BLUE, "o"), (RED, "s")]):
            ax.scatter(
                *toy.diagonal[predicted[:, output] == value].T,
                s=22,
                color=shade,
                marker=marker,
                label=f"predicted class {value}",
            )
        accuracy = np.mean(predicted[:, output] == classes(toy.diagonal)[:, output])
        ax.set(
            xlabel="$x_1$",
            ylabel="$x_2$",
            aspect="equal",
            title=f"$y_{output + 1}$: accuracy {accuracy:.2f}",
        )
    legend_below(figure, *axes[0].get_legend_handles_labels())
    return figure


FIGURES = (toy_weights, toy_regression, toy_classification)
