"""The table of propagating modes."""

import math

import pytest
from pytest import approx

import gyro
from gyro_waveguide import Mode
from gyro_waveguide.sections.listing import list_modes


def test_the_first_modes_come_in_the_textbook_order():
    rows = list_modes(0.01, 19e9).rows
    assert [row[0] for row in rows] == ["TE1,1", "TM0,1", "TE2,1", "TE0,1", "TM1,1"]
    assert rows[0][1:] == approx([1.84118, 8.7849e9, 0.017795], rel=1e-4)


def test_no_mode_is_missed():
    modes = [Mode(kind, m, n) for kind in ("TE", "TM") for m in range(40) for n in range(1, 14)]
    expected = {str(mode) for mode in modes if mode.cutoff_frequency(0.0254) < 60e9}
    assert {row[0] for row in list_modes(0.0254, 60e9).rows} == expected
    one_index = {row[0] for row in list_modes(0.0254, 60e9, 3).rows}
    assert one_index == {name for name in expected if name[2:4] == "3,"}


@pytest.mark.parametrize(("index", "first"), [(None, "TE1,1"), (0, "TM0,1"), (5, "TE5,1")])
def test_a_guide_with_no_mode_names_its_first(index, first):
    table = list_modes(0.01, 1e9, index)
    assert not table.rows
    assert first in table.caption


@pytest.mark.parametrize(
    "arguments",
    [(0, 1e9), (0.01, math.nan), (1.0, 1e11), (1e200, 1e200), (10, 1e12, 0), (0.01, 1e11, -1)],
)
def test_a_request_past_the_limits_is_refused(arguments):
    with pytest.raises(gyro.InputError):
        list_modes(*arguments)
