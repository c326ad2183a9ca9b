"""The fully connected Keras network behind `nn_15` and `nn_n`. The budget is epochs.

It trains by a loop of its own, in which a short trial takes 0.02 s, against 1.6 s in Keras's `fit`.
"""

import random
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import joblib
import keras
import numpy as np
import tensorflow as tf

from lambent.models.adam import State, TrainingData, trained
from lambent.models.base import Fitted, Task, patience
from lambent.tuning.space import Range

SHARED_SPACE = {
    "layers": Range(3, 8, whole=True),
    "neurons": Range(50, 500, whole=True),
    "batches": Range(1, 5, whole=True),
    "l2": Range(0, 0.1, log=True),
}
_FIRST_RATE = 3e-3


@cache
def _start_tensorflow(threads: int) -> None:
    tf.config.threading.set_intra_op_parallelism_threads(threads)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    tf.config.experimental.enable_op_determinism()
    # Rewriting these small graphs takes longer than it saves.
    tf.config.optimizer.set_experimental_options({"disable_meta_optimizer": True})


def fit_network(task: Task, features: int) -> Fitted:
    """Train on the `features` highest-ranked columns."""
    _start_tensorflow(task.threads)
    columns, parameters = task.ranking[:features], task.parameters
    widths = [len(columns), *[parameters["neurons"]] * parameters["layers"], 1]
    held_x, held_y = task.validation or (task.x[:0], task.y[:0])
    epochs = max(round(task.budget), 1)
    data = TrainingData(
        task.x[:, columns].astype("f4"),
        task.y.astype("f4"),
        held_x[:, columns].astype("f4"),
        held_y.astype("f4"),
        epochs=epochs,
        patience=2 * patience(epochs),
        batches=min(parameters["batches"], len(task.x)),
        seed=task.seed,
        first_rate=parameters.get(
            "learning_rate", _FIRST_RATE * (64 / parameters["neurons"]) ** 0.5
        ),
        twice_l2=2 * parameters["l2"],
    )
    # The key covers the rows and settings, since a user's model may share `kept` among networks.
    key = joblib.hash([data._replace(epochs=0, patience=0), widths])
    state = task.kept.get(key)
    if state is None or len(state.losses) > epochs:
        state = State.at_start(_first_weights(widths, task.seed))
    task.kept[key] = state = trained(state, data)

    @cache
    def network() -> keras.Model:
        hidden = [keras.layers.Dense(width, "relu") for width in widths[1:-1]]
        built = keras.Sequential([keras.Input(widths[:1]), *hidden, keras.layers.Dense(1)])
        built.set_weights(state.weights)
        return built

    curves = tuple(np.asarray(state.losses, float).T.tolist()) if task.validation else None
    used = {"widths": widths, "epochs": epochs, "learning_rate": data.first_rate}
    return replace(_fitted(network, columns, curves), settings=used)


def _first_weights(widths: list[int], seed: int) -> list[Any]:
    """Return the initial weights that Keras gives its layers after `set_random_seed`.

    Calling that function here would void the traced graphs.
    """
    seeds, weights = random.Random(seed), []
    for shape in pairwise(widths):
        kernel = keras.initializers.GlorotUniform(seeds.randint(1, 10**9))(shape)
        weights += [kernel, np.zeros(shape[1], "f4")]
    return weights


def _fitted(network: Callable[[], keras.Model], columns: np.ndarray, curves: Any = None) -> Fitted:
    def save(folder: Path) -> None:
        network().save(folder / "network.keras")
        np.save(folder / "columns.npy", columns)

    return Fitted(
        lambda x: network()(tf.constant(x[:, columns], tf.float32)).numpy()[:, 0], curves, save=save
    )


def load_network(folder: Path) -> Fitted:
    """Load a saved network, with the columns that it reads."""
    network = keras.saving.load_model(folder / "network.keras")
    return _fitted(lambda: network, np.load(folder / "columns.npy"))


def unknown_settings(fixed: dict[str, Any], *known: str) -> list[str]:
    """Return the fixed settings that a network does not use. It also uses those in `known`."""
    return sorted(set(fixed) - {*SHARED_SPACE, "learning_rate", *known})
