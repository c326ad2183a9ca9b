"""A model on the traces themselves: a 1-D convolutional network, and the feature set that it reads.

plugins: {traces: lambent.examples.cnn:traces, cnn: lambent.examples.cnn:cnn}
feature_sets: [traces]
models: [cnn, ridge]
select: {frequency_khz: [150], actuator: [1]}    # each channel adds 128 columns
"""

from collections import defaultdict
from pathlib import Path

import keras
import numpy as np
from scipy import signal

from lambent import Feature, Fitted, Model, Recording, Task

SAMPLES = 128


def traces(recording: Recording, baseline: Recording) -> dict[Feature, float]:
    """Return each trace's envelope less its baseline's, as a share of the baseline's peak."""
    envelope, baseline_envelope = (
        np.abs(signal.hilbert(source.received - source.received.mean(axis=1, keepdims=True)))
        for source in (recording, baseline)
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # a dead channel gives a gap
        change = signal.resample(
            (envelope - baseline_envelope) / baseline_envelope.max(axis=1, keepdims=True),
            SAMPLES,
            axis=1,
        )
    return {
        Feature(f"t{sample} {channel}", channel=channel): value
        for channel, values in zip(recording.channels, change, strict=True)
        for sample, value in enumerate(values)
    }


def fit(task: Task) -> Fitted:
    """Train the network, with each channel's samples as one input channel of the convolutions."""
    by_channel = defaultdict(list)
    for column, feature in enumerate(task.features):
        by_channel[feature.channel].append(column)
    # As (sample, channel). The columns without a channel, such as the load, are left out.
    lists = [columns for channel, columns in by_channel.items() if channel] or [by_channel[None]]
    grid = np.array(list(zip(*lists, strict=False)))
    keras.utils.set_random_seed(task.seed)
    network = keras.Sequential(
        [
            keras.Input(grid.shape),
            keras.layers.Rescaling(1 / (float(task.x[:, grid].std()) or 1)),
            keras.layers.Conv1D(16, 7, 2, "same", activation="relu"),
            keras.layers.Conv1D(16, 7, 2, "same", activation="relu"),
            keras.layers.GlobalAveragePooling1D(),
            keras.layers.Dense(1),
            keras.layers.Rescaling(float(task.y.std()), float(task.y.mean())),
        ]
    )
    network.compile(keras.optimizers.Adam(3e-3), "mse", steps_per_execution=16)
    network.fit(task.x[:, grid], task.y, batch_size=16, epochs=60, verbose=0)
    return _fitted(network, grid)


def _fitted(network: keras.Model, grid: np.ndarray) -> Fitted:
    def save(folder: Path) -> None:
        network.save(folder / "cnn.keras")
        np.save(folder / "grid.npy", grid)

    return Fitted(lambda x: network(x[:, grid]).numpy(), save=save)


def load(folder: Path) -> Fitted:
    """Load a saved network, with the grid of columns that it reads."""
    return _fitted(keras.saving.load_model(folder / "cnn.keras"), np.load(folder / "grid.npy"))


cnn = Model(fit, load=load)
