"""Laws that every stack obeys, and agreement with tmm and scikit-rf."""

import math

import numpy as np
import pytest
import skrf
import tmm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support.windows import INCH, layer_lists, mode_by_tmm, mode_names, solve, stack

from gyro_waveguide import CircularModes, Mode, TwoPort

ANY_MODES = [Mode.parse(name) for name in ("TE0,2", "TM1,3", "TE0,11", "TM0,12", "TE0,60")]


@given(layer_lists, mode_names)
def test_power_is_reflected_transmitted_or_absorbed(layers, mode):
    solution = solve(stack(layers), mode, power=1.0)
    metrics = solution.metrics
    assert min(metrics["absorbed_power"]) >= 0
    assert sum(metrics["absorbed_power"]) == approx(metrics["absorbed"], abs=1e-15)
    assert metrics["reflected"] + metrics["transmitted"] + metrics["absorbed"] == approx(1, 1e-12)
    assert sum(solution.power_sinks.values()) + solution.output.power == approx(1, 1e-12)


@given(layer_lists, mode_names)
def test_shares_and_amplitudes_agree_with_tmm(layers, name):
    geometry, mode = stack(layers), Mode.parse(name)
    peer, metrics = mode_by_tmm(geometry, mode, 60e9), solve(geometry, name, power=1.0).metrics
    assert metrics["reflected"] == approx(peer["R"], abs=1e-11)
    assert metrics["transmitted"] == approx(peer["T"], abs=1e-11)
    assert metrics["absorbed_power"] == approx(tmm.absorp_in_each_layer(peer)[1:-1], abs=1e-11)
    part = geometry.scatter([mode], 60e9, INCH)
    # tmm's r of a p wave is that of the magnetic field.
    sign = 1 if mode.family == "TE" else -1
    assert part.s11[0] == approx(sign * np.conj(peer["r"]), abs=1e-11)
    assert part.s21[0] == approx(np.conj(peer["t"]), abs=1e-11)


@pytest.mark.parametrize("name", ["TE0,2", "TM1,3", "TE0,11", "TM0,12"])
def test_scattering_agrees_with_scikit_rf_above_and_below_cutoff(name):
    mode, layers = Mode.parse(name), [(1e-3, 3.8, 0), (2.2e-3, 9.6, 0)]
    grid = skrf.Frequency(60, 60, 1, "GHz")

    def guide(permittivity):
        return skrf.media.CircularWaveguide(
            grid, r=INCH, mode_type=mode.family.lower(), m=mode.m, n=mode.n, ep_r=permittivity
        )

    chain = np.eye(2)
    for thickness, permittivity, _ in layers:
        chain = chain @ guide(permittivity).line(thickness, "m").a[0]
    (a, b), (c, d) = chain
    z = guide(1).z0[0]
    part, common = stack(layers).scatter([mode], 60e9, INCH), a + b / z + c * z + d
    assert part.s11[0] == approx((a + b / z - c * z - d) / common, abs=1e-7)
    assert part.s22[0] == approx((-a + b / z - c * z + d) / common, abs=1e-7)
    assert part.s21[0] == approx(2 / common, abs=1e-7)


@given(layer_lists)
def test_a_stack_is_reciprocal(layers):
    onward, back = (stack(way).scatter(ANY_MODES, 60e9, INCH) for way in (layers, layers[::-1]))
    assert onward.s21 == approx(back.s21, rel=1e-9, abs=0)
    assert onward.s11 == approx(back.s22)


@given(layer_lists, mode_names, st.floats(0.01, 0.99))
def test_a_split_layer_changes_nothing(layers, mode, cut):
    thickness, *material = layers[0]
    halves = [(cut * thickness, *material), ((1 - cut) * thickness, *material), *layers[1:]]
    whole, split = (solve(stack(one), mode, power=1, bandwidth=2e9) for one in (layers, halves))
    for name in ("reflected", "transmitted", "vswr_max"):
        assert split.metrics[name] == approx(whole.metrics[name], rel=1e-5, abs=1e-12)
    assert split.metrics["vswr_slope"] == approx(whole.metrics["vswr_slope"], rel=1e-4, abs=1e-18)
    first, second, *rest = split.metrics["absorbed_power"]
    assert [first + second, *rest] == approx(whole.metrics["absorbed_power"], abs=1e-12)


@given(layer_lists, st.complex_numbers(max_magnitude=2))
def test_absorption_is_the_net_inflow_for_waves_from_both_sides(layers, from_output):
    part = stack(layers).scatter(ANY_MODES, 60e9, INCH)
    waves = np.array([1, from_output])
    for place, mode in enumerate(ANY_MODES):
        s11, s21, s22 = part.s11[place], part.s21[place], part.s22[place]
        leaving = np.array([[s11, s21], [s21, s22]]) @ waves
        # Below cutoff the impedance is inductive for TE and capacitive for TM.
        impedance_phase = (
            1 if mode.cutoff_frequency(INCH) < 60e9 else 1j if mode.family == "TE" else -1j
        )
        inflow = (impedance_phase * (waves + leaving) * np.conj(waves - leaving)).real.sum()
        lost = (waves.conj() @ part.absorption[:, place] @ waves).real
        assert lost.min() > -1e-10
        assert lost.sum() == approx(inflow, abs=1e-9)


@pytest.mark.parametrize("name", ["TE0,2", "TM0,2"])
@pytest.mark.parametrize("permittivity", [1, 4], ids=["in the empty guide", "in the disk"])
def test_exact_cutoff_is_the_limit_of_its_neighbours(name, permittivity):
    mode, geometry = Mode.parse(name), stack([(2e-3, 4, 0), (1e-3, 1, 0), (1e-3, 9, 1e-3)])
    cutoff = mode.cutoff_frequency(INCH) / math.sqrt(permittivity)
    at = geometry.scatter([mode], cutoff, INCH)
    for shift in (-1e-14, 1e-14):
        near = geometry.scatter([mode], cutoff * (1 + shift), INCH)
        for block in ("s11", "s21", "s22", "absorption"):
            assert getattr(at, block) == approx(getattr(near, block), abs=1e-5)


def test_a_stack_is_a_two_port_even_without_a_radius():
    geometry = stack([(1e-3, 4, 0), (2e-3, 9, 0)], radius=None, symmetric=True)
    assert isinstance(geometry, TwoPort)
    assert geometry.thicknesses == (1e-3, 2e-3, 1e-3)


def test_the_wave_that_leaves_has_each_modes_amplitude_and_phase():
    geometry = stack([(2.3e-3, 9.6, 1e-3)])
    mixture = CircularModes(content={"TE0,2": 0.7, "TM1,7": {"power": 0.3, "phase": "40 deg"}})
    output = solve(geometry, mixture, power=1.0).output
    assert output.modes.source_radius == INCH
    for mode, amplitude in mixture.amplitudes.items():
        expected = amplitude * np.conj(mode_by_tmm(geometry, mode, 60e9)["t"])
        assert output.modes.amplitudes[mode] * math.sqrt(output.power) == approx(expected)
