import numba
import numpy as np
from hypothesis import given
from hypothesis.extra.numpy import arrays

from risk_planner.core import simd
from risk_planner.search import WIDTH

rows = arrays(np.float32, WIDTH, elements={"min_value": -1e3, "max_value": 1e3})


@numba.njit
def formula(a, b, out):
    x, y = simd.load(a), simd.load(b)
    chosen = simd.where((x > y) & ~(y == 0.0), simd.sqrt(abs(x)), 2 - simd.floor(y))
    simd.store(out, simd.clip(chosen * x / (1.0 + y * y), -5, 5.0))
    return simd.anywhere(x < y)


@numba.njit
def look_up(table, index, out):
    simd.store(out, simd.gather(table.value, simd.load(index)))


@numba.njit
def first_at_least(a, least):
    return simd.first_where(simd.load(a) >= least, simd.load(a))


@numba.njit
def draw(state, out):
    for row in out:
        simd.store(row, simd.uniform(state, True))


@given(rows, rows)
def test_vector_arithmetic_is_exactly_numpys(x, y):
    out = np.empty(WIDTH, np.float32)
    assert formula(x, y, out) == (x < y).any()
    chosen = np.where((x > y) & (y != 0), np.sqrt(abs(x)), 2 - np.floor(y))
    np.testing.assert_array_equal(out, np.clip(chosen * x / (1 + y * y), -5, 5))


def test_the_generated_code_works_on_whole_vectors():
    formula(*np.zeros((3, WIDTH), np.float32))
    code = formula.inspect_llvm(formula.signatures[0])
    assert f"fmul <{WIDTH} x float>" in code
    assert "fmul float" not in code


def test_a_gather_never_reads_outside_its_table():
    table = np.array([(0, 10), (0, 11), (0, 12)], [("other", np.float32), ("value", np.float32)])
    index, out = np.zeros((2, WIDTH), np.float32)
    index[:6] = 2, 1, -1, 3, 1e30, np.nan
    look_up(table, index, out)
    assert out[:6].tolist() == [12, 11, 10, 12, 12, 10]


@given(rows)
def test_the_first_marked_world_is_found(x):
    assert first_at_least(x, x.max()) == x.max()
    assert first_at_least(x, np.median(x) - 1) == x[x >= np.median(x) - 1][0]


def test_draws_are_uniform_and_unrelated_across_worlds_and_time():
    state, out = (
        np.random.default_rng(0).integers(2**32, size=WIDTH, dtype=np.uint32),
        np.empty((20_000, WIDTH), np.float32),
    )
    draw(state, out)
    counts, _ = np.histogram(out, bins=20, range=(0, 1))
    assert counts.sum() == out.size and abs(counts / counts.mean() - 1).max() < 0.03
    correlations = np.corrcoef(np.c_[out[1:], out[:-1]].T) - np.eye(2 * WIDTH)
    assert abs(correlations).max() < 0.035
