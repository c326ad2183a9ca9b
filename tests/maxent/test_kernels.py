import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from lambent.maxent.exponential import decay
from lambent.maxent.kriging import kriging_weights
from lambent.maxent.refine import held_out_loss
from lambent.maxent.search import blocks_of, nearest, nearest_by_product
from lambent.maxent.solver import Variogram


@given(
    st.integers(0, 10**6),
    st.integers(1, 48),
    st.integers(1, 6),
    st.floats(0.5, 1.95) | st.just(1.5),
    st.sampled_from([0.0, 0.1, 30.0]),
    st.floats(-6, 2),
    st.booleans(),
)
def test_the_solver_meets_the_conditions_of_optimality(
    seed, count, columns, alpha, drift, log_nugget, ties
):
    points = np.random.default_rng(seed).normal(size=(count + 1, columns))
    query, points = np.split((points.round() if ties else points).astype(np.float32), [1])
    index, d2 = nearest(query, blocks_of(points), count, count)
    nugget = np.full(index.shape, 10**log_nugget)
    (w,) = kriging_weights(query, index, d2, points, Variogram(alpha, drift, 1), nugget)
    reach, near = d2[0] ** (alpha / 2), points[index[0]]
    matrix = reach[:, None] + reach - cdist(near, near) ** alpha + 10**log_nugget * np.eye(count)
    matrix += 2 * drift * np.outer(*[near[:, -1] - query[0, -1]] * 2)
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

    def at(move=0.0, nugget=0.2):
        moved = points + move * direction
        return held_out_loss(
            rows, *nearest(moved, blocks_of(moved), 40, 10, (rows, rows)), moved, y, nugget
        )

    loss, by_points, by_log_nugget = at()
    stepped = [at(move=step), at(nugget=0.2 * np.exp(step))]
    slopes = [(other[0] - loss) / step for other in stepped]
    assert slopes == pytest.approx([(by_points * direction).sum(), by_log_nugget], rel=1e-3)


@given(st.integers(0, 10**6), st.integers(1, 300), st.booleans(), st.sampled_from([0.0, 1e7]))
def test_the_product_finds_the_same_rows_as_the_sums_even_among_ties(seed, count, ties, offset):
    points = np.random.default_rng(seed).normal(size=(count + 8, 90))
    points = offset + (np.sign(points) / 3 if ties else points)
    queries, points, k = points[:10], points[8:], min(count, 16)
    index, d2 = nearest_by_product(queries, points, blocks_of(points), k)
    expected = nearest(queries, blocks_of(points), count, k)
    np.testing.assert_array_equal(index, expected[0])
    np.testing.assert_allclose(d2, expected[1], rtol=1e-10)


def test_the_fast_exponential_is_numpys():
    x = np.r_[0, np.geomspace(1e-12, 1e300, 5000), np.linspace(0, 70, 999), np.inf]
    np.testing.assert_allclose(decay(x), np.exp(-x), rtol=0, atol=1e-13)
