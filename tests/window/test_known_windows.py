"""Krycuk's (1986) windows and three others, against values that were computed independently."""

import pytest
from pytest import approx
from support.windows import CERAMIC, COOLANT, DOUBLE_DISK, INCH, MATCHING, solve, stack

# Each entry: the stack, the modes and the solver's keys; then the VSWR at the centre, its maximum
# and its greatest slope in 1/Hz; the watts lost in each layer; and the passband. The expected
# values are outside figures, not gyro's own output.
WINDOWS = {
    "28 GHz": (
        stack([(0.055 * INCH, *MATCHING), (0.0675 * INCH, *CERAMIC)], 1.5 * INCH, symmetric=True),
        "TE0,2",
        {"frequency": 28e9, "bandwidth": 4e9, "power": 1e5, "passband_vswr": 1.75},
        (1.004400936, 1.545337464, 3.003794e-10),
        [320.6288473, 218.5829701, 318.9566366],
        [25.31417957e9, 30.73300204e9],
    ),
    "60 GHz": (
        stack(DOUBLE_DISK, symmetric=True),
        "TE0,2",
        {"frequency": 60e9, "bandwidth": 3e9, "power": 2e5, "passband_vswr": 1.5},
        (1.086822824, 1.310535158, 4.913290e-10),
        [1751.519707, 1203.710004, 3906.298024, 1190.598917, 1755.422558],
        [58.15544953e9, 62.21793259e9],
    ),
    "60 GHz, mixture": (
        stack(DOUBLE_DISK, symmetric=True),
        {"TE0,2": 0.9, "TE0,5": 0.06, "TM1,7": 0.04},
        {"frequency": 60e9, "bandwidth": 3e9, "power": 2e5},
        (1.107521687, 1.360575029, 4.730108e-10),
        [1761.308485, 1208.643394, 3933.058903, 1195.266663, 1760.554658],
        None,
    ),
    "100 GHz": (
        stack(
            [(0.045 * INCH, *MATCHING), (0.052 * INCH, *CERAMIC), (0.049 * INCH, *COOLANT)],
            symmetric=True,
        ),
        "TE0,4",
        {"frequency": 100e9, "bandwidth": 5e9, "power": 5e5, "passband_vswr": 1.5},
        (1.01998219, 1.439160029, 3.474286e-10),
        [4739.603536, 3007.435463, 10482.50263, 2900.10309, 4465.818029],
        [96.67601382e9, 102.6678706e9],
    ),
    "140 GHz diamond": (
        stack([(1.83e-3, 5.67, 2e-5)], 0.044),
        "TE28,8",
        {"frequency": 140e9, "bandwidth": 4e9, "power": 1e6, "passband_vswr": 1.5},
        (1.063459052, 1.610388992, 3.253952e-10),
        [392.2821612],
        [138.3491971e9, 142.2542895e9],
    ),
}


@pytest.mark.parametrize("name", WINDOWS)
def test_a_window_matches_its_independently_computed_figures(name):
    geometry, modes, keys, (centre, worst, slope), losses, passband = WINDOWS[name]
    solution = solve(geometry, modes, **keys)
    metrics = solution.metrics
    assert [metrics["vswr_center"], metrics["vswr_max"]] == approx([centre, worst], rel=1e-8)
    # The known slopes are finite differences, which fall just short at the edge of the band.
    assert metrics["vswr_slope"] == approx(slope, rel=1e-4, abs=0)
    assert metrics["absorbed_power"] == approx(losses, rel=1e-8)
    assert metrics["passband"] == (passband and approx(passband, rel=1e-8))
    assert not solution.warnings


def test_three_metres_of_water_neither_overflow_nor_ripple():
    def load(depth):
        return solve(stack([(2e-3, *MATCHING), (depth, 11, 1.8)]), power=1e3, bandwidth=1e10)

    deep, shallow = load(3.0), load(0.01)
    # These two values are outside figures too.
    assert deep.metrics["reflected"] == approx(0.1519601312)
    assert deep.metrics["absorbed_power"][1] == approx(836.1643965)
    assert deep.metrics["transmitted"] == deep.output.power == 0
    assert deep.metrics["vswr_max"] == approx(shallow.metrics["vswr_max"])
