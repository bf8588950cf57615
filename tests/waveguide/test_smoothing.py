"""A noisy scan, once smoothed, must behave as the clean wall from which it was made."""

import numpy as np
import pytest

import gyro
from gyro_cavity.cold_cavity import ColdCavity
from gyro_cavity.tangent_wall import TangentWallCavity
from gyro_waveguide import CircularModes
from gyro_waveguide.geometry.smoothing import scatter
from gyro_waveguide.wall_profile import WallProfile

KEYS = {"radius": "7.5 mm", "lengths": [0.03, 0.075, 0.03], "angles": ["2.3 deg", 0, "3 deg"]}
SHARP, ROUNDED = TangentWallCavity(**KEYS), TangentWallCavity(**KEYS, rounding=[0.01, 0.01])
Z = np.linspace(0, 0.135, 6500)


def scan(wall, noise=1e-6, seed=1):
    return np.column_stack(
        [Z, wall.radius_at(Z) + np.random.default_rng(seed).normal(0, noise, 6500)]
    )


@pytest.mark.parametrize("coupling", ["single-mode", "multi-mode"])
@pytest.mark.parametrize("clean", [SHARP, ROUNDED])
def test_a_smoothed_scan_resonates_as_the_clean_wall(clean, coupling):
    solver, modes = ColdCavity(coupling=coupling), CircularModes(content="TE0,1")
    smooth = WallProfile(points=scan(clean), smoothing="1 um")
    found, expected = (solver.solve(wall, modes).metrics for wall in (smooth, clean))
    # The mean of 3600 points fixes the radius to 1 um / 60, or 2e-6 of it.
    assert found["frequency"] == pytest.approx(expected["frequency"], rel=1e-5)
    assert found["q_diffractive"] == pytest.approx(expected["q_diffractive"], rel=5e-3)


@pytest.mark.parametrize("tolerance", [2e-7, 1e-6, 2e-5])
@pytest.mark.parametrize("seed", range(3))
def test_true_corners_are_found_and_no_others(tolerance, seed):
    corners = WallProfile(points=scan(SHARP, seed=seed), smoothing=tolerance).polyline()
    np.testing.assert_allclose(corners[:, 0], SHARP.polyline()[:, 0], atol=2e-5)
    np.testing.assert_allclose(corners[:, 1], SHARP.polyline()[:, 1], atol=3e-7)


@pytest.mark.parametrize("tolerance", [1e-7, 1e-6, 1e-5])
def test_a_clean_curve_is_followed_to_the_tolerance(tolerance):
    radii = 0.01 + 1e-3 * np.sin(100 * Z)
    wall = WallProfile(points=np.column_stack([Z, radii]), smoothing=tolerance)
    assert abs(wall.radius_at(Z) - radii).max() <= tolerance
    assert max(abs(each.slope(each.start)) for each in wall.sections) < 0.101  # no false step


def test_a_drawing_and_a_scanned_step_keep_their_shape():
    drawing = [[0, 0.006], [0.03, 0.007], [0.1, 0.007], [0.1, 0.008], [0.13, 0.009]]
    np.testing.assert_allclose(WallProfile(points=drawing, smoothing=1e-6).polyline(), drawing)
    stepped = WallProfile(points=drawing)
    wall = WallProfile(points=scan(stepped), smoothing=1e-6)
    np.testing.assert_allclose(wall.radius_at(Z), stepped.radius_at(Z), atol=1e-6)


def test_noise_is_measured_and_draws_a_warning_that_names_the_key(tmp_path):
    assert scatter(scan(ROUNDED)) == pytest.approx(1e-6, rel=0.05)
    np.savetxt(tmp_path / "scan.txt", scan(SHARP), header="z (m)  r (m)")
    (guess,) = WallProfile(file=tmp_path / "scan.txt").file_reading.guesses
    assert "Add `smoothing: " in guess
    reading = WallProfile(file=tmp_path / "scan.txt", smoothing="1 um").file_reading
    assert "Smoothed to 3 straight sections" in reading.summary and not reading.guesses


def test_curves_and_corrugations_are_not_taken_for_noise():
    teeth = np.column_stack([Z, 0.01 + 5e-6 * (np.arange(6500) % 2)])
    for points in (scan(ROUNDED, noise=0), teeth):
        assert WallProfile(points=points).file_reading is None


def test_a_point_on_the_axis_is_not_blamed_on_its_unit():
    with pytest.raises(gyro.InputError, match=r"points\[0\]: .*lies on the axis"):
        WallProfile(points=[[0, 0], [0, 0.007], [0.1, 0.007]])
    with pytest.raises(gyro.InputError, match="reaches the axis"):
        WallProfile(radius=0.01, pieces=[{"length": 0.1, "angle": -0.5}])
