"""Trains a fully connected network with Adam, all its epochs in one TensorFlow graph.

`Model.fit` idles between small batches, and tracing a graph takes longer than most trials train.
So one graph serves every network of a depth: the widths and all settings are its arguments.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from lambent.models.base import decayed


class TrainingData(NamedTuple):
    """The rows and the settings of one network's training.

    Without validation rows, the network trains for all its epochs.
    """

    x: Any
    y: Any
    validation_x: Any
    validation_y: Any
    epochs: Any
    patience: Any
    batches: Any
    seed: Any
    first_rate: Any
    twice_l2: Any


class State(NamedTuple):
    """The state of a network's training, from which it can go on.

    `weights` has each layer's kernel and bias, and `means` and `squares` have Adam's moments.
    `losses` has a row for each epoch so far: the training and the validation MSE.
    """

    weights: Sequence[Any]
    means: Sequence[Any]
    squares: Sequence[Any]
    losses: Any
    best: Any = np.inf
    best_epoch: Any = 0

    @classmethod
    def at_start(cls, weights: Sequence[Any]) -> "State":
        """Return the state before the first epoch."""
        zeros = [np.zeros(weight.shape, "f4") for weight in weights]
        return cls(weights, zeros, zeros, np.zeros((0, 2), "f4"))


def trained(state: State, data: TrainingData) -> State:
    """Train from this state, and return the state at the end.

    Going on from the state of a shorter training gives exactly what starting afresh would.
    """
    graph, signature = _graph(len(state.weights) // 2)
    given = tf.nest.map_structure(
        lambda value, spec: tf.convert_to_tensor(value, spec.dtype), (state, data), signature
    )
    result: State = graph(*given)
    return result


def _error(weights: Sequence[Any], rows: tf.Tensor, labels: tf.Tensor) -> tf.Tensor:
    """Return the network's mean squared error on these rows."""
    for layer, (kernel, bias) in enumerate(zip(weights[::2], weights[1::2], strict=True)):
        rows = tf.nn.bias_add(tf.matmul(tf.nn.relu(rows) if layer else rows, kernel), bias)
    return tf.reduce_mean(tf.square(rows[:, 0] - labels))


@cache
def _graph(layers: int) -> tuple[Any, tuple[State, TrainingData]]:
    """Return the traced training of a network of that many layers, and its signature."""
    matrix, vector = tf.TensorSpec([None, None]), tf.TensorSpec([None])
    number, whole = tf.TensorSpec([]), tf.TensorSpec([], tf.int32)
    shapes = [matrix, vector] * layers
    weights, means, squares = (
        [tf.Variable(tf.zeros([1] * spec.shape.rank), shape=spec.shape) for spec in shapes]
        for _ in range(3)
    )

    def step(data: TrainingData, epoch: tf.Tensor, batch: tf.Tensor, rows: tf.Tensor) -> tf.Tensor:
        with tf.GradientTape() as tape:
            loss = _error(weights, tf.gather(data.x, rows), tf.gather(data.y, rows))
        count = tf.cast(epoch * data.batches + batch + 1, tf.float32)
        rate = decayed(data.first_rate, tf.cast(epoch, tf.float32))
        adam = {"lr": rate, "beta1": 0.9, "beta2": 0.999, "epsilon": 1e-7}
        adam |= {"beta1_power": 0.9**count, "beta2_power": 0.999**count}
        for w, m, v, slope in zip(
            weights, means, squares, tape.gradient(loss, weights), strict=True
        ):
            penalised = slope + data.twice_l2 * w if w.shape.rank == 2 else slope
            tf.raw_ops.ResourceApplyAdam(
                var=w.handle, m=m.handle, v=v.handle, grad=penalised, **adam
            )
        return loss

    def run(state: State, data: TrainingData) -> State:
        for variable, value in zip(
            weights + means + squares, tf.nest.flatten(state[:3]), strict=True
        ):
            variable.assign(value)
        batches, validates = data.batches, tf.size(data.validation_y) > 0

        def one_epoch(epoch: Any, best: Any, best_epoch: Any, losses: Any) -> tuple[Any, ...]:
            draws = tf.random.stateless_uniform(tf.shape(data.y), tf.stack([data.seed, epoch]))
            order = tf.argsort(draws)
            _, training = tf.while_loop(
                lambda batch, _: batch < batches,
                lambda batch, mean: (
                    batch + 1,
                    mean
                    + step(data, epoch, batch, order[batch::batches])
                    / tf.cast(batches, tf.float32),
                ),
                (0, 0.0),
                parallel_iterations=1,
            )
            error = _error(weights, data.validation_x, data.validation_y)
            judged = tf.where(validates, error, -tf.cast(epoch, tf.float32))
            return (
                epoch + 1,
                tf.minimum(best, judged),
                tf.where(judged < best, epoch, best_epoch),
                tf.concat([losses, [[training, judged]]], 0),
            )

        _, best, best_epoch, losses = tf.while_loop(
            lambda epoch, _, best_epoch, __: (
                (epoch < data.epochs) & (epoch - best_epoch <= data.patience)
            ),
            one_epoch,
            (tf.shape(state.losses)[0], state.best, state.best_epoch, state.losses),
            parallel_iterations=1,
        )
        now = ([variable.read_value() for variable in kind] for kind in (weights, means, squares))
        return State(next(now), next(now), next(now), losses, best, best_epoch)

    signature = (
        State(shapes, shapes, shapes, tf.TensorSpec([None, 2]), number, whole),
        TrainingData(matrix, vector, matrix, vector, whole, whole, whole, whole, number, number),
    )
    return tf.function(run, autograph=False).get_concrete_function(*signature), signature
