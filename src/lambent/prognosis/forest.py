"""Extremely randomised trees as plain arrays, so that a saved model needs no pickle.

The adaptive estimator's trees and process would err 5 to 8% more here, and take eight times as
long, as `benchmarks/history_model.py` shows.
"""

from dataclasses import dataclass

import numpy as np

TREES = 60
# The cycle count is one input among many, so it is repeated until it is this share of them.
_CYCLES_SHARE = 0.1


@dataclass(frozen=True)
class Forest:
    """A forest as flat arrays over all its trees' nodes. A leaf is its own child."""

    roots: np.ndarray
    children: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    value: np.ndarray
    depth: int

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return each tree's prediction, as (row, tree)."""
        node, row = np.tile(self.roots, (len(x), 1)), np.arange(len(x))[:, None]
        x = x.astype(np.float32)
        for _ in range(min(self.depth, len(self.value))):
            node = self.children[
                node, np.where(x[row, self.feature[node]] > self.threshold[node], 1, 0)
            ]
        return self.value[node]


def grown(x: np.ndarray, y: np.ndarray, ends_with_cycles: bool) -> tuple[Forest, np.ndarray]:
    """Return a forest of extremely randomised trees, and each input's importance in it."""
    from sklearn.ensemble import ExtraTreesRegressor  # noqa: PLC0415 (predicting does without it)

    count = x.shape[1]
    copies = int(_CYCLES_SHARE * count) if ends_with_cycles else 0
    source = np.r_[np.arange(count), np.full(copies, count - 1)]
    model = ExtraTreesRegressor(TREES, max_features=1 / 3, min_samples_leaf=2, random_state=0)
    trees = [estimator.tree_ for estimator in model.fit(x[:, source], y).estimators_]
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(tree, name) for tree in trees])

    children = np.column_stack([joined("children_left"), joined("children_right")])
    leaf = children[:, 0] < 0
    children = np.where(
        leaf[:, None], np.arange(len(leaf))[:, None], children + np.repeat(roots, sizes)[:, None]
    )
    forest = Forest(
        roots,
        children.astype(np.int32),
        source[np.maximum(joined("feature"), 0)].astype(np.int32),
        joined("threshold"),
        joined("value").ravel(),
        max(tree.max_depth for tree in trees),
    )
    return forest, np.bincount(source, model.feature_importances_)
