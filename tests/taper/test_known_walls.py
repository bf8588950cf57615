"""Both methods on walls whose answers are known from closed forms or from converged solutions."""

import numpy as np
import pytest
from scipy import integrate
from support.tapers import cones, largest_difference, scattering, smooth, solve

from gyro_taper._methods import Staircase
from gyro_taper.mode_matching import ModeMatching
from gyro_taper.solymar import Solymar
from gyro_waveguide import Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, VACUUM_PERMEABILITY

both_methods = pytest.mark.parametrize("solver", [Solymar, ModeMatching])
PHASED = {"TE1,1": 0.85, "TM1,1": {"power": 0.15, "phase": "60 deg"}}
KNOWN = {
    "step": (cones([5, 7.5, 7.5], [0, 10]), "TE1,1", 35, {"TE1,1": 0.66781, "TM1,1": 0.28317}),
    "through cutoff": (cones([8, 5], [15]), "TE0,2", 60, {"TE0,1": 0.022766}),
    "mixture": (cones([8, 14], [40]), PHASED, 35, {"TE1,1": 0.632833, "TM1,1": 0.357868}),
    "horn": (cones([4, 14], [40]), "TE1,1", 35, {"TE1,1": 0.89447, "TM1,1": 0.073858}),
    "spline": (
        smooth([7, 12.8, 18.37, 22.06, 23.63, 25.4], 180, shape="spline"),
        "TE0,2",
        60,
        {"TE0,2": 0.990486, "TE0,4": 0.005898},
    ),
    "collector": (
        cones([7, 31.75, 31.75, 25.4], [350, 300, 150]),
        "TE0,2",
        60,
        {"TE0,2": 0.754267, "TE0,3": 0.205942},
    ),
    "high order": (smooth([20.5, 26], 70), "TE22,6", 110, {"TE22,6": 0.961813, "TM22,6": 0.001304}),
}


@both_methods
@pytest.mark.parametrize("name", KNOWN)
def test_the_shares_of_known_walls(name, solver):
    wall, modes, gigahertz, expected = KNOWN[name]
    solution = solve(wall, modes, gigahertz, solver)
    metrics = solution.metrics
    assert {m: metrics["transmitted_modes"][m] for m in expected} == pytest.approx(
        expected, abs=1e-4
    )
    assert metrics["transmitted"] + metrics["reflected"] == pytest.approx(1, abs=1e-7)
    assert 0 < metrics["error_estimate"] <= 1e-4
    assert not solution.warnings


@both_methods
@pytest.mark.parametrize("name", ["TE1,1", "TE0,1", "TM0,1", "TE5,2"])
def test_a_copper_guide_has_the_textbook_attenuation(name, solver):
    mode, radius, omega = Mode.parse(name), 0.016, 2 * np.pi * 35e9
    cutoff_squared = (mode.root * SPEED_OF_LIGHT / (radius * omega)) ** 2
    shape = cutoff_squared + mode.m**2 / (mode.root**2 - mode.m**2) if mode.family == "TE" else 1
    resistance = np.sqrt(omega * VACUUM_PERMEABILITY / (2 * 5.8e7))
    alpha = resistance * shape / (radius * VACUUM_IMPEDANCE * np.sqrt(1 - cutoff_squared))
    metrics = solve(cones([16, 16], [2000], conductivity=5.8e7), name, 35, solver).metrics
    assert metrics["wall_loss"] == pytest.approx(1 - np.exp(-4 * alpha), rel=2e-3)


def test_the_loss_of_a_cone_neither_drifts_with_the_modes_nor_depends_on_the_method():
    wall = cones([4, 14], [40], conductivity=1e5)
    losses = [
        1 - np.sum(np.abs(scattering(wall, "TE1,1", 35, level=n)[1][:, 0]) ** 2) for n in (0, 3)
    ]
    assert losses[0] == pytest.approx(losses[1], abs=2e-5)
    matched = solve(wall, "TE1,1", 35, ModeMatching)
    assert matched.metrics["wall_loss"] == pytest.approx(losses[1], rel=0.015)
    assert "staircase" in matched.warnings[0]


def test_a_gentle_cone_follows_solymars_first_order_integral():
    k, length, (x_p, x_i) = 2 * np.pi * 60e9 / SPEED_OF_LIGHT, 0.4, (7.01558667, 10.17346814)
    z = np.linspace(0, length, 20001)
    a = 0.012 + 5e-4 * z
    beta_p, beta_i = (np.sqrt(k**2 - (x / a) ** 2) for x in (x_p, x_i))
    coupling = (
        5e-4 / (a * np.sqrt(beta_i * beta_p)) * x_p * x_i * (beta_i + beta_p) / (x_p**2 - x_i**2)
    )
    beat = np.exp(1j * integrate.cumulative_trapezoid(beta_i - beta_p, z, initial=0))
    expected = np.exp(-1j * integrate.trapezoid(beta_i, z)) * integrate.trapezoid(
        coupling * beat, z
    )
    names, s = scattering(cones([12, 12.2], [400]), "TE0,2", 60)
    found = s[names.index("output TE0,3"), names.index("input TE0,2")]
    assert found == pytest.approx(expected, rel=3e-3)


def test_a_wave_tunnels_with_the_decay_of_its_evanescent_mode():
    k, root = 2 * np.pi * 35e9 / SPEED_OF_LIGHT, Mode.parse("TE1,1").root
    short, long = (solve(cones([4, 2, 2, 4], [5, n, 5]), "TE1,1", 35).metrics for n in (40, 140))
    decay = np.exp(-2 * 0.1 * np.sqrt((root / 0.002) ** 2 - k**2))
    assert long["transmitted"] / short["transmitted"] / decay == pytest.approx(1, rel=1e-4)
    assert long["mode_purity"] == 1


@both_methods
def test_a_spurious_mode_exactly_at_cutoff_does_no_harm(solver):
    radius = 1e3 * Mode.parse("TE0,3").root * SPEED_OF_LIGHT / (2 * np.pi * 60e9)
    at, near = (
        solve(cones([7, r, r, 10], [10, 10, 10]), "TE0,2", 60, solver)
        for r in (radius, radius + 1e-6)
    )
    assert largest_difference(at, near) < 1e-5


@both_methods
def test_a_nearly_vertical_cone_is_a_step(solver):
    step, cone = (solve(cones([5, 7.5], [n]), "TE1,1", 35, solver) for n in (0, 1e-4))
    assert largest_difference(step, cone) < 1e-4


def test_the_error_estimate_bounds_the_error_of_a_steep_rippled_wall():
    wall = smooth([7, 18, 10, 22, 15, 25.4], 180, shape="spline")
    usual, strict = (solve(wall, "TE0,2", 60, tolerance=t) for t in (1e-3, 1e-5))
    assert 0 < largest_difference(usual, strict) < usual.metrics["error_estimate"] <= 1e-3


def test_the_powers_of_different_orders_add():
    wall, shares = cones([8, 14], [40]), {"TE1,1": 0.5, "TE0,1": 0.3, "TM0,1": 0.15, "TE2,1": 0.05}
    mixed = solve(wall, shares, 35).metrics
    expected = {
        name: share * part
        for mode, share in shares.items()
        for name, part in solve(wall, mode, 35).metrics["transmitted_modes"].items()
    }
    assert mixed["transmitted_modes"] == pytest.approx(expected, abs=1e-4)
    assert mixed["mode_purity"] == pytest.approx(expected["TE1,1"] / mixed["transmitted"], abs=1e-4)


@pytest.mark.parametrize(
    ("modes", "vtwr"),
    [("TE0,1", 1), ({"TE0,1": 0.99, "TE0,2": 0.01}, 1.2235), ({"TE0,1": 0.5, "TE0,2": 0.5}, None)],
)
def test_vtwr_comes_from_amplitudes(modes, vtwr):
    found = solve(cones([8, 8], [10]), modes, 60).metrics["vtwr"]
    assert found is None if vtwr is None else found == pytest.approx(vtwr, abs=1e-4)


@both_methods
def test_a_closed_output_returns_everything(solver):
    solution = solve(cones([4, 2], [10]), "TE1,1", 35, solver, bandwidth=1e9)
    metrics = solution.metrics
    assert metrics["reflected"] == pytest.approx(1)
    assert (metrics["mode_purity"], metrics["mode_purity_min"], metrics["vtwr"]) == (0, 0, None)
    assert solution.output is None


@both_methods
def test_steps_at_one_plane_are_one_step_unless_they_make_an_iris(solver):
    one, several, iris = (
        solve(cones(radii, [0] * (len(radii) - 1)), "TE1,1", 35, solver, tolerance=1e-3)
        for radii in ([7.5, 5], [7.5, 9, 7.4, 5], [7.5, 3, 5])
    )
    assert largest_difference(one, several) == 0
    assert iris.metrics["reflected"] > one.metrics["reflected"] + 0.05


def test_extrapolation_does_not_magnify_the_uneven_error_of_a_step(monkeypatch):
    monkeypatch.setattr(Staircase, "last_level", 6)
    # TM1,1 and TE1,2 are born in the cone, and the step down turns TE1,2 back.
    wall = cones([4, 9, 7, 7], [20, 0, 5])
    coupled, matched = (solve(wall, "TE1,1", 35, s).metrics for s in (Solymar, ModeMatching))
    for name in ("transmitted_modes", "reflected_modes"):
        assert matched[name] == pytest.approx(coupled[name], abs=3e-4)
