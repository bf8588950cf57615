"""The figures of docs/validation.md and docs/papers.md that no other test repeats.

They are pins of gyro's own output, to the digits that the page shows, unless a comment says more.
"""

import math

import pytest
from pytest import approx
from support import antennas, tapers
from support.cavities import cavity
from support.tubes import MEGAWATT, TWO_WAVE

from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.ray_optics import RayOptics
from gyro_cavity.cold_cavity import ColdCavity
from gyro_waveguide import CircularModes


@pytest.mark.parametrize(("index", "percent"), [(1, 1), (2, 6)])
def test_the_two_cavity_models_differ_in_ohmic_q(index, percent):
    wall = cavity(20.48, (16, 14.5, 16), (2.5, 0, 3), conductivity=2e7)
    single, multi = (
        ColdCavity(coupling=coupling, axial_index=index).solve(
            wall, CircularModes(content="TE28,8")
        )
        for coupling in ("single-mode", "multi-mode")
    )
    assert round(100 * (single.metrics["q_ohmic"] / multi.metrics["q_ohmic"] - 1)) == percent


@pytest.mark.parametrize(
    ("inner_radii", "purity", "least_in_band"),
    [
        ([12.8, 18.37, 22.06, 23.63], 0.9905, approx(0.9877, abs=1e-4)),
        ([13.827, 10.27, 15.328, 22.604], 0.9957, approx(0.56, abs=5e-3)),
    ],
    ids=["as designed", "with a trapped mode"],
)
def test_the_purest_uptaper_fails_across_a_band(inner_radii, purity, least_in_band):
    wall = tapers.smooth([7, *inner_radii, 25.4], 180, shape="spline")
    metrics = tapers.solve(wall, "TE0,2", 60, bandwidth=3e9).metrics
    assert metrics["mode_purity"] == approx(purity, abs=1e-4)
    assert metrics["mode_purity_min"] == least_in_band


@pytest.mark.parametrize(
    ("tube", "tesla", "keys", "amperes"),
    [
        (MEGAWATT, 4.2735, {}, 184),
        (TWO_WAVE, 4.2735, {}, 558),
        (TWO_WAVE, 4.56, {}, 74),
        (TWO_WAVE, 4.58, {}, 253),
        (TWO_WAVE, 4.58, {"frequency": 110.2e9}, 73.5),
    ],
)
def test_kurayevs_tubes_do_not_start_at_40_amperes(tube, tesla, keys, amperes):
    metrics = tube.with_beam(current=40).with_keys(magnetic_field=tesla, **keys).solve().metrics
    assert not metrics["oscillates"]
    assert metrics["start_current"] == approx(amperes, rel=5e-3)


def test_the_e_width_behind_wadas_ellipse_is_least_where_he_measured_it():
    line_focus = antennas.wada(parabola=None)
    before, *measured_range, after = (
        antennas.solve(line_focus, plane_x=x).metrics["spot_width_e"]
        for x in (0.075, 0.080, 0.085, 0.090)
    )
    assert max(measured_range) < min(before, after)


def test_the_rules_for_wadas_wider_guide():
    metrics = antennas.solve(StairCutAntenna(radius=0.016), solver=RayOptics).metrics
    # Outside figures, as the paper prints them.
    assert math.degrees(metrics["beam_angle"]) == approx(18.8, abs=0.05)
    assert metrics["optical_visor_length"] == approx(94.1e-3, abs=0.05e-3)
