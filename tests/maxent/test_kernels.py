import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from lambent.maxent.search import blocks_of, nearest
from lambent.maxent.weights import adaptive_weights, loss_gradient

NO_TABLE = np.empty((0, 0))


@given(
    st.integers(0, 10**6),
    st.integers(1, 48),
    st.integers(1, 6),
    st.floats(0.5, 1.95),
    st.floats(-6, 2),
    st.booleans(),
)
def test_the_solver_meets_the_conditions_of_optimality(
    seed, count, columns, alpha, log_nugget, ties
):
    points = np.random.default_rng(seed).normal(size=(count + 1, columns))
    query, points = np.split((points.round() if ties else points).astype(np.float32), [1])
    index, d2 = nearest(query, blocks_of(points), count, count)
    w = adaptive_weights(index, d2, points, np.ones(count, int), NO_TABLE, alpha, 10**log_nugget)[0]
    reach, near = d2[0] ** (alpha / 2), points[index[0]]
    matrix = reach[:, None] + reach - cdist(near, near) ** alpha + 10**log_nugget * np.eye(count)
    assert w.min() >= 0
    assert w.sum() == pytest.approx(1)
    # No direction on the simplex descends.
    assert (matrix @ w).min() >= w @ matrix @ w - 1e-5 * matrix.max()


@given(st.integers(0, 10**6), st.integers(1, 700), st.integers(1, 9), st.integers(1, 20))
def test_the_search_is_exact(seed, count, columns, k):
    rng = np.random.default_rng(seed)
    points, queries = rng.normal(size=(count, columns)).round(1), rng.normal(size=(7, columns))
    index, d2 = nearest(queries, blocks_of(points), count, min(k, count))
    every = cdist(queries, points, "sqeuclidean")
    np.testing.assert_allclose(d2, np.sort(every)[:, :k])
    np.testing.assert_allclose(np.take_along_axis(every, index, 1), d2)


def test_the_search_leaves_out_the_querys_own_group():
    points, groups = np.arange(6, dtype=np.float32)[:, None], np.array([0, 0, 0, 0, 1, 1])
    index, _ = nearest(points[:1], blocks_of(points), 6, 3, (groups[:1], groups))
    assert index.tolist() == [[4, 5, -1]]


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    points, y, rows = rng.normal(size=(40, 3)), rng.normal(size=(40, 2)), np.arange(40)
    direction, step = rng.normal(size=points.shape), 1e-6

    def at(move=0.0, alpha=1.3, nugget=0.2):
        moved = points + move * direction
        return loss_gradient(
            rows, *nearest(moved, blocks_of(moved), 40, 10, (rows, rows)), moved, y, alpha, nugget
        )

    loss, by_points, by_alpha, by_log_nugget = at()
    stepped = [at(move=step), at(alpha=1.3 + step), at(nugget=0.2 * np.exp(step))]
    slopes = [(other[0] - loss) / step for other in stepped]
    assert slopes == pytest.approx(
        [(by_points * direction).sum(), by_alpha, by_log_nugget], rel=1e-3
    )
