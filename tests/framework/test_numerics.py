"""The shared refinement loop, peak finder and thread pool."""

import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gyro.numerics import converge, cos_sin, kernel, parabola_peak, run_in_threads


def change(finer, coarser):
    return abs(finer - coarser)


def test_refinement_solves_no_level_beyond_the_first_that_agrees():
    levels = (0.5**level for level in range(20))
    best = converge(levels, change, 0.1)
    assert (best.answer, best.level, best.error) == (1 / 16, 4, 1 / 16)
    assert next(levels) == 1 / 32


def test_refinement_that_runs_out_keeps_its_error():
    assert converge([1.0, 3.0], change, 0.1).error == 2.0
    assert converge([1.0], change, 0.1).error == math.inf


def test_early_agreement_does_not_count_before_the_least_level():
    assert converge([1.0, 1.0, 2.0, 2.0, 5.0], change, 0.1, min_level=2).level == 3


@given(st.floats(-2, 2), st.floats(0.1, 5), st.floats(0.1, 2), st.floats(0.1, 2))
def test_the_peak_of_a_parabola_is_exact_on_uneven_points(top, width, left, right):
    x = np.array([-left, 0, right])
    assert parabola_peak(x, 7 - ((x - top) / width) ** 2) == pytest.approx((top, 7), abs=1e-9)


def test_a_valley_or_a_line_gives_the_middle_point():
    y = np.array([[0.0, 1, 0], [2, 1, 3], [1, 2, 3], [4, 4, 4]])
    assert np.array(parabola_peak((4, 5, 6), y.T)).tolist() == [[5, 5, 5, 5], [1, 1, 2, 4]]


def test_the_peak_finder_compiles():
    compiled = kernel()(parabola_peak)
    assert compiled((0.0, 1.0, 3.0), (-4.0, -1.0, -1.0)) == pytest.approx((2, 0))
    assert compiled((0.0, 1.0, 2.0), (1.0, 1.0, 1.0)) == (1, 1)


@given(st.floats(-1000, 1000))
def test_the_vectorising_cosine_and_sine_match_the_maths_library(phase):
    assert cos_sin(phase) == pytest.approx((math.cos(phase), math.sin(phase)), abs=1e-11)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_every_item_is_done_once_even_by_tasks_that_share_out_their_own(threads):
    done = []

    def outer(tens):
        run_in_threads(lambda unit: done.append(10 * tens + unit), range(10), threads)

    run_in_threads(outer, range(10), threads)
    assert sorted(done) == list(range(100))


def test_a_helper_threads_error_reaches_the_caller():
    caller, both_started = threading.current_thread(), threading.Barrier(2, timeout=60)

    def task(item):
        both_started.wait()
        if threading.current_thread() is not caller:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run_in_threads(task, range(2), 2)


def test_a_complex_product_in_a_kernel_is_the_plain_formula_on_every_python():
    """Python 3.14's own rule recovers this infinity, by branches that no loop can vectorise."""
    product = kernel()(lambda z, w: z * w)
    assert product(1 + 2j, 3 - 1j) == 5 + 5j
    assert math.isnan(product(complex(math.inf, math.inf), 1 + 0j).real)
