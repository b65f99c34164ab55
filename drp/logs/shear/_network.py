"""The perceptron of Mollaei et al. (2024): trained by scikit-learn, evaluated by NumPy alone."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._extras import import_extra

HIDDEN_UNITS = (500, 100)
LEARNING_RATE = 1e-4
BATCH = 50
EPOCHS = 300
VALIDATION_SHARE = 0.1

# The most rows that one epoch sees. They are drawn anew each time.
EPOCH_ROWS = {"brief": 250, "full": 10_000}

_ROWS_AT_ONCE = 4096

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Network:
    """Layers of ReLU units. The losses are mean squared errors on the 0–1 scale, by epoch."""

    weights: tuple[NDArray[np.float32], ...]
    biases: tuple[NDArray[np.float32], ...]
    vs_range: tuple[float, float]
    training_loss: tuple[float, ...]
    validation_loss: tuple[float, ...]

    def __call__(self, scaled: Array) -> Array:
        """Vs in km/s, from inputs on the 0–1 scale."""
        output = np.empty(len(scaled))
        for start in range(0, len(scaled), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            signal = scaled[rows]
            for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
                signal = signal @ weights
                signal += biases
                np.maximum(signal, 0, out=signal)
            output[rows] = (signal @ self.weights[-1] + self.biases[-1])[:, 0]
        low, high = self.vs_range
        return low + (high - low) * output


def train_network(scaled: Array, vs: Array, *, epoch_rows: int, seed: int) -> Network:
    """Train with Adam and no weight decay. The validation rows only give their loss curve."""
    purpose = "The neural network for shear velocity"
    neural = import_extra("sklearn.neural_network", extra="wells", purpose=purpose)
    threads = import_extra("threadpoolctl", extra="wells", purpose=purpose)
    random = np.random.default_rng(seed)
    low, high = float(vs.min()), float(vs.max())
    inputs = scaled.astype(np.float32)
    target = ((vs - low) / (high - low or 1)).astype(np.float32)
    held, kept = np.split(random.permutation(len(vs)), [math.ceil(VALIDATION_SHARE * len(vs))])
    held = held[:epoch_rows]
    learner = neural.MLPRegressor(
        hidden_layer_sizes=HIDDEN_UNITS,
        learning_rate_init=LEARNING_RATE,
        batch_size=min(BATCH, len(kept)),
        alpha=0,
        shuffle=False,
        random_state=int(random.integers(2**31)),
    )
    training_loss, validation_loss = [], []
    # The matrices are so small that further threads only wait for each other.
    with threads.threadpool_limits(1):
        for _ in range(EPOCHS):
            rows = random.choice(kept, min(epoch_rows, len(kept)), replace=False)
            _train_one_epoch(learner, inputs[rows], target[rows])
            training_loss.append(2 * float(learner.loss_))  # Its loss is half the MSE.
            error = learner.predict(inputs[held]) - target[held]
            validation_loss.append(float(np.mean(error**2)))
    return Network(
        tuple(learner.coefs_),
        tuple(learner.intercepts_),
        (low, high),
        tuple(training_loss),
        tuple(validation_loss),
    )


def _train_one_epoch(learner: Any, inputs: NDArray, target: NDArray) -> None:
    """scikit-learn turns Ctrl-C into a warning and carries on. This turns it back."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Training interrupted")
        try:
            learner.partial_fit(inputs, target)
        except UserWarning as warning:
            if isinstance(warning.__context__, KeyboardInterrupt):
                raise warning.__context__ from None
            raise
