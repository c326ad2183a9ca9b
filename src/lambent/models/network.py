"""The fully connected Keras network behind `nn_15` and `nn_n`. The budget is epochs."""

import gc
from functools import cache
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from lambent.models.base import Fitted, Task, decayed, patience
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
    keras.backend.clear_session(free_memory=False)
    gc.collect(1)
    keras.utils.set_random_seed(task.seed)
    columns = task.ranking[:features]

    def inputs(x: np.ndarray) -> tf.Tensor:
        return tf.constant(x[:, columns], tf.float32)

    hidden = [
        keras.layers.Dense(task.parameters["neurons"], "relu")
        for _ in range(task.parameters["layers"])
    ]
    network = keras.Sequential([keras.Input((len(columns),)), *hidden, keras.layers.Dense(1)])
    validation = task.validation and (
        inputs(task.validation[0]),
        tf.constant(task.validation[1], tf.float32),
    )
    losses = _train(network, inputs(task.x), tf.constant(task.y, tf.float32), validation, task)
    curves = (losses[:, 0].tolist(), losses[:, 1].tolist()) if validation else None
    return _fitted(network, columns, curves)


def _fitted(network: keras.Model, columns: np.ndarray, curves: Any = None) -> Fitted:
    def save(folder: Path) -> None:
        network.save(folder / "network.keras")
        np.save(folder / "columns.npy", columns)

    return Fitted(
        lambda x: network(tf.constant(x[:, columns], tf.float32)).numpy()[:, 0], curves, save=save
    )


def load_network(folder: Path) -> Fitted:
    network = keras.saving.load_model(folder / "network.keras")
    return _fitted(network, np.load(folder / "columns.npy"))


def unknown_settings(fixed: dict[str, Any], *known: str) -> list[str]:
    return sorted(set(fixed) - {*SHARED_SPACE, "learning_rate", *known})


def _train(
    network: keras.Model, x: tf.Tensor, y: tf.Tensor, validation: Any, task: Task
) -> np.ndarray:
    """Adam, with all epochs in one graph: `Model.fit` idles between small batches."""
    epochs, batches = max(round(task.budget), 1), min(task.parameters["batches"], len(x))
    weights = [weight.value for weight in network.trainable_weights]
    moments = [(tf.Variable(tf.zeros_like(w)), tf.Variable(tf.zeros_like(w))) for w in weights]
    first_rate = task.parameters.get(
        "learning_rate", _FIRST_RATE * (64 / task.parameters["neurons"]) ** 0.5
    )

    def error(rows: tf.Tensor, labels: tf.Tensor) -> tf.Tensor:
        return tf.reduce_mean(tf.square(network(rows)[:, 0] - labels))

    def step(epoch: tf.Tensor, batch: tf.Tensor, rows: tf.Tensor) -> tf.Tensor:
        with tf.GradientTape() as tape:
            loss = error(tf.gather(x, rows), tf.gather(y, rows))
        count = tf.cast(epoch * batches + batch + 1, tf.float32)
        rate = decayed(first_rate, tf.cast(epoch, tf.float32))
        adam = {"lr": rate, "beta1": 0.9, "beta2": 0.999, "epsilon": 1e-7}
        adam |= {"beta1_power": 0.9**count, "beta2_power": 0.999**count}
        for w, (m, v), slope in zip(weights, moments, tape.gradient(loss, weights), strict=True):
            penalised = slope + 2 * task.parameters["l2"] * w if len(w.shape) == 2 else slope
            tf.raw_ops.ResourceApplyAdam(
                var=w.handle, m=m.handle, v=v.handle, grad=penalised, **adam
            )
        return loss

    def one_epoch(epoch: Any, best: Any, best_epoch: Any, history: Any) -> tuple[Any, ...]:
        order = tf.argsort(tf.random.stateless_uniform([len(x)], tf.stack([task.seed, epoch])))
        _, training = tf.while_loop(
            lambda batch, _: batch < batches,
            lambda batch, mean: (
                batch + 1,
                mean + step(epoch, batch, order[batch::batches]) / batches,
            ),
            (0, 0.0),
            parallel_iterations=1,
        )
        judged = error(*validation) if validation else -tf.cast(epoch, tf.float32)
        history = history.write(epoch, tf.stack([training, judged]))
        return (
            epoch + 1,
            tf.minimum(best, judged),
            tf.where(judged < best, epoch, best_epoch),
            history,
        )

    @tf.function(autograph=False)
    def run() -> tf.Tensor:
        return tf.while_loop(
            lambda epoch, _, best_epoch, __: (
                (epoch < epochs) & (epoch - best_epoch <= 2 * patience(epochs))
            ),
            one_epoch,
            (0, np.inf, 0, tf.TensorArray(tf.float32, 0, dynamic_size=True)),
            parallel_iterations=1,
        )[3].stack()

    return np.asarray(run(), float)
