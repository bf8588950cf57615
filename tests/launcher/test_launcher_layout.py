"""The rays, the layout that follows from them, and what is refused or warned of."""

import math

import numpy as np
import pytest
from support.launchers import DIMPLED, helix, layout_of, small, solve

import gyro
from gyro_antenna.coupled_modes import CoupledModes
from gyro_antenna.launcher import HelicalLauncher
from gyro_antenna.launcher_synthesis import LauncherSynthesis
from gyro_antenna.physical_optics import PhysicalOptics
from gyro_antenna.ray_optics import RayOptics
from gyro_waveguide import CircularModes

COUNTER = CircularModes(content="TE6,4", rotation="counter")


def test_the_rays_and_the_layout_of_te22_6():
    # Closed forms, worked out apart from gyro.
    launcher = HelicalLauncher(
        **{key: DIMPLED[key] for key in ("radius", "slope", "perturbations")},
        cut={"start": 0.14},
        window={"radius": 0.044, "waist": 0.02},
    )
    metrics = solve(launcher, "TE22,6", RayOptics).metrics
    expected = {
        "beam_angle": 1.13999,
        "caustic_radius": 0.0105023,
        "bounce_angle": 2.13527,
        "bounce_length": 0.0175388,
        "cut_length": 0.0516094,
        "window_center": [0.258273, 0.0105023, 0.403208],
        "mirror_focal_lengths": [0.68288, 0.564832, 0.519759, -0.458092],
        "unlaunched_share": 0,
    }
    assert {name for name, value in metrics.items() if value is not None} == set(expected)
    for name, value in expected.items():
        assert np.ravel(metrics[name]) == pytest.approx(value, rel=1e-4), name


def test_the_quasi_parabola_sends_every_ray_along_x_by_an_equal_path():
    mirror = layout_of(small()).line.quasi_parabola
    (points,), (normals,) = mirror.patch(np.zeros(1), np.linspace(-1, 1, 2001))
    hits, caustic = points[:, 0] + 1j * points[:, 1], mirror.caustic_radius
    normal = (normals[:, 0] + 1j * normals[:, 1]) / np.linalg.norm(normals, axis=1)
    assert abs((np.gradient(hits) / normal).real[1:-1]).max() < 1e-9
    # Each ray touches the caustic, along which the wave turns toward +φ.
    touch = np.unwrap(np.angle(hits)) % (2 * np.pi) - np.arccos(caustic / abs(hits))
    ray = 1j * np.exp(1j * touch)
    assert ray - 2 * (ray / normal).real * normal == pytest.approx(1, abs=1e-9)
    assert np.ptp(caustic * touch + np.sqrt(abs(hits) ** 2 - caustic**2) - hits.real) < 1e-12


def test_the_design_keys_keep_the_hardware_when_the_wave_or_the_wall_changes():
    pinned = {"design_mode": "TE6,4", "design_frequency": 110e9, "design_radius": 9e-3}
    built = layout_of(small())
    other = layout_of(small(**pinned, radius=9.1e-3), "TE7,4", 117e9)
    assert other.wall.cut_length == built.wall.cut_length
    assert np.array_equal(other.line.central_ray, built.line.central_ray)
    assert other.line.shaped[1].height == built.line.shaped[1].height
    assert other.at_cut.cut_length != pytest.approx(built.wall.cut_length, rel=1e-3)


@pytest.mark.parametrize("solver", [RayOptics, CoupledModes, PhysicalOptics, LauncherSynthesis])
@pytest.mark.parametrize("keys", [{"rotation": "co"}, {"design_mode": "TE6,4"}])
def test_a_launcher_wound_against_its_wave_gives_no_number(solver, keys):
    with pytest.raises(gyro.InputError, match="rotation: counter"):
        solve(small(**keys), COUNTER, solver)


@pytest.mark.parametrize(
    ("changes", "mode", "words"),
    [
        ({}, "TE0,3", "stair-cut-antenna"),
        ({}, "TM6,3", "TM mode"),
        ({}, "TE6,5", "cut off"),
        ({"design_mode": "TE0,3"}, "TE6,4", "stair"),
        ({"design_frequency": 60e9}, "TE6,4", "design_frequency"),
        ({"cut": None}, "TE6,4", "where the cut starts"),
        ({"slope": -0.04}, "TE6,4", "narrows"),
        ({"perturbations": [helix(1, 50, 7, 0, 10, 2)]}, "TE6,4", "check its unit"),
        ({"quasi_parabola": {"focal_length": 5e-3}}, "TE6,4", "cuts into"),
        ({"mirrors": [{"x": -0.01}, {}]}, "TE6,4", "zigzags"),
        ({"mirrors": [{"focal_lengths": [1, 1]}, {}]}, "TE6,4", "both or for neither"),
        ({"mirrors": [{}, {}], "window": None}, "TE6,4", "add `window"),
        ({"window": {"radius": 24.0, "waist": 11.0}}, "TE6,4", "too many wavelengths"),
        ({"cut": {"start": 200.0}}, "TE6,4", "too many wavelengths"),
    ],
)
def test_impossible_launchers_are_refused(changes, mode, words):
    with pytest.raises(gyro.InputError, match=words):
        solve(small(**changes), mode)


def test_the_stair_cuts_measuring_planes_are_refused():
    with pytest.raises(gyro.InputError, match="window"):
        solve(small(), plane_x=0.1)


@pytest.mark.parametrize(
    ("changes", "solver", "words"),
    [
        ({"radius": 18.64 / 2305.4 / math.sin(math.radians(77))}, RayOptics, "Above 75 deg"),
        ({"quasi_parabola": {"focal_length": 0.015}}, RayOptics, "launcher's tip"),
        ({"quasi_parabola": {"z_range": [0.02, 0.2]}}, RayOptics, "meets mirror 1"),
        ({"mirrors": [{}, {"x": 0.0}]}, RayOptics, "spent electrons"),
        ({"window": {"x": 0.0, "radius": 0.024, "waist": 0.011}}, RayOptics, "inside the tube"),
        ({"perturbations": [helix(1, 0.01, 1, 0, 15, 4) | {"start": 1}]}, RayOptics, "not on the"),
        ({"conductivity": 58}, PhysicalOptics, "wall_loss is too high"),
        ({"slope": 0.016}, PhysicalOptics, "slope is over"),
        ({"perturbations": [helix(8, 0.01, 1, 0, 15, 4)]}, PhysicalOptics, "too steep"),
        ({"perturbations": [helix(1, 0.1, 20, 0, 15, 4)]}, CoupledModes, "first order"),
        ({"quasi_parabola": {"half_angle": 0.2}}, PhysicalOptics, "reaches the window"),
    ],
)
def test_the_ends_of_the_model_raise_alarms(changes, solver, words):
    warnings = solve(small(**changes), solver=solver).warnings
    assert any(words in each and isinstance(each, gyro.Alarm) for each in warnings), warnings


def test_a_sound_launcher_has_only_the_note_that_no_measured_one_was_reproduced():
    (note,) = solve(small()).warnings
    assert isinstance(note, gyro.Note)
    assert "95.8 %" in note


@pytest.mark.parametrize(
    ("geometry", "mode", "cure"),
    [
        ("stair-cut-antenna", "TE28,8", "helical-launcher"),
        ("helical-launcher", "TE0,3", "stair-cut"),
    ],
)
def test_validate_refuses_the_wrong_cut_before_the_cavity_is_solved(geometry, mode, cure):
    wall = {"type": "linear-taper", "radii": ["20 mm", "21 mm"], "lengths": ["40 mm"]}
    stages = {
        "cavity": {"geometry": wall, "modes": mode, "solver": {"type": "cold-cavity"}},
        "antenna": {
            "geometry": {"type": geometry, "radius": "${cavity.metrics.output_radius}"},
            "modes": "${cavity.output}",
            "solver": {"type": "ray-optics"},
        },
    }
    with pytest.raises(gyro.InputError, match=cure):
        gyro.validate({"stages": stages})


def test_the_focal_lengths_are_a_pair_for_each_mirror_in_a_run_and_in_a_study(tmp_path):
    launcher = {"type": "helical-launcher", "radius": "9 mm", "cut": {"start": "20 mm"}}
    spec = {
        "geometry": launcher | {"window": {"radius": "24 mm", "waist": "11 mm"}},
        "modes": "TE6,4",
        "solver": {"type": "ray-optics", "frequency": "110 GHz"},
    }
    single = gyro.run(spec, workers=1).data["metrics"]["mirror_focal_lengths"]
    assert np.shape(single) == (2, 2)
    spec["sweep"] = {"solver.frequency": ["110 GHz", "111 GHz"]}
    swept = gyro.run(spec, workers=1, out=tmp_path / "out").data["sweep"]
    assert swept[0]["metrics"]["mirror_focal_lengths"] == single
