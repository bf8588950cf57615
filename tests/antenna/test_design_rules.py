import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.antennas import design_of, solve, wada

import gyro
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.ray_optics import RayOptics
from gyro_waveguide import CircularModes, Mode


def rays(antenna, *args, **keys):
    return solve(antenna, *args, solver=RayOptics, **keys)


def vlasov(**keys):
    return StairCutAntenna(radius=8e-3, vlasov_mirror={"focal_length": 0.025} | keys)


def test_the_rules_give_the_sizes_of_the_papers_antenna():
    # Closed forms: Wada's equations to five digits. His paper prints them to two to four.
    solution = rays(wada())
    expected = {
        "beam_angle": 0.69938,
        "divergence_h": 0.34486,
        "optical_visor_length": 19.02e-3,
        "min_visor_length": 27.499e-3,
        "beam_width_h": 24.488e-3,
        "ellipse_z_range": [8.9823e-3, 115.53e-3],
        "ellipse_extra_height": 20.671e-3,
        "parabola_size": [84.661e-3, 54.461e-3],
        "spot_width_e": 13.455e-3,
        "spot_width_h": 7.5601e-3,
        "focus": [0, 0, 188.07e-3],
    }
    for name, value in expected.items():
        assert solution.metrics[name] == pytest.approx(value, rel=1e-4), name
    assert solution.metrics.keys() == RayOptics.metrics.keys()
    assert not solution.warnings


def test_a_bare_launcher_has_only_its_own_metrics():
    # Closed forms, for the guide of Wada's Fig. 4; he prints 18.8 deg and 94.1 mm.
    metrics = rays(StairCutAntenna(radius=16e-3, visor_length=94.7e-3)).metrics
    assert {name: value for name, value in metrics.items() if value is not None} == pytest.approx(
        {
            "beam_angle": 0.32771,
            "divergence_h": 0.13937,
            "optical_visor_length": 94.127e-3,
            "min_visor_length": 121.26e-3,
            "beam_width_h": 60.594e-3,
            "unlaunched_share": 0,
        },
        rel=1e-4,
    )


def test_without_a_parabola_the_focus_is_on_the_focal_line():
    metrics = rays(wada(parabola=None)).metrics
    assert metrics["focus"] == pytest.approx([0.1, 0, 0.16 / math.tan(0.69938)], rel=2e-4)
    assert metrics["parabola_size"] is metrics["spot_width_h"] is None


def reflect(directions, normals):
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    return directions - 2 * np.sum(directions * normals, axis=1, keepdims=True) * normals


def towards(start, end):
    return (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)


@given(
    separation=st.floats(0.08, 0.3),
    width=st.floats(0.06, 0.2),
    focal_length=st.floats(0.02, 0.05),
    focus_x=st.floats(-0.01, 0.1),
)
def test_reflected_rays_meet_at_the_foci(separation, width, focal_length, focus_x):
    antenna = wada(
        ellipse={"focal_separation": separation, "width": width, "extra_height": 0},
        parabola={"focal_length": focal_length, "focus_x": focus_x + separation / 3},
    )
    try:
        design = design_of(antenna)
    except gyro.InputError as error:
        assume("no beam to size it for" not in str(error))
        raise
    t = np.linspace(-1, 1, 9)
    points, normals = design.first_mirror.cross_section(t)
    assert points[-1] == pytest.approx([0, width / 2, 0])
    reflected = reflect(towards(np.zeros(3), points), normals)
    assert reflected == pytest.approx(towards(points, np.array([separation, 0, 0])))

    points, normals = design.parabola.cross_section(t)
    arriving = np.tile(design.guide.reflected_direction, (len(t), 1))
    assert np.all(np.sum(arriving * normals, axis=1) < 0)
    assert reflect(arriving, normals) == pytest.approx(towards(points, design.rules.focus))
    # The central ray from the ellipse's vertex strikes the middle of the parabola.
    vertex = design.first_mirror.vertex_distance * np.array(
        [-1, 0, 1 / math.tan(design.guide.beam_angle)]
    )
    assert np.cross(points[4] - vertex, arriving[0]) == pytest.approx(np.zeros(3), abs=1e-12)


def test_vlasovs_mirror_makes_parallel_rays_four_focal_lengths_wide():
    points, normals = design_of(vlasov(extra_height=0)).first_mirror.cross_section(
        np.linspace(-1, 1, 9)
    )
    reflected = reflect(towards(np.zeros(3), points), normals)
    assert reflected == pytest.approx(np.tile([1, 0, 0], (9, 1)))
    metrics = rays(vlasov()).metrics
    assert metrics["beam_width_e"] == pytest.approx(np.ptp(points[:, 1])) == 0.1
    assert metrics["focus"] is None


def test_vlasovs_mirror_is_sized_as_an_ellipse_with_a_far_focus():
    far_focus = StairCutAntenna(radius=8e-3, ellipse={"focal_separation": 1000, "width": 0.1})
    for name in ("ellipse_z_range", "ellipse_extra_height", "visor_clearance"):
        expected = rays(far_focus).metrics[name]
        assert rays(vlasov()).metrics[name] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "mode", "path", "words"),
    [
        ({"radius": 0.1}, "TE22,6", "modes", "helical cut.*TE0,n"),
        ({}, "TM0,1", "modes", "TE0,n"),
        ({}, {"TE1,1": 0.6, "TE0,1": 0.4}, "modes", "TE0,n"),
        ({}, "TE0,2", "solver.frequency", "cut off"),
        ({"radius": 5.16e-3}, "TE0,1", "geometry.radius", "near cutoff"),
        ({"ellipse": {"width": 0.025}}, "TE0,1", "geometry.ellipse.width", "inside the guide"),
        ({"ellipse": {"extra_height": 0.131}}, "TE0,1", "geometry.ellipse.extra_height", "close"),
        ({"ellipse": {"extra_height": -0.04}}, "TE0,1", "geometry.ellipse.extra_height", "no surf"),
        ({"ellipse": {"z_range": [0.1, 0.1]}}, "TE0,1", "ellipse.z_range", "smaller z first"),
        ({"ellipse": None}, "TE0,1", "parabola", "needs an ellipse"),
        ({"vlasov_mirror": {"focal_length": 0.03}}, "TE0,1", "vlasov_mirror", "keep one"),
        (
            {"parabola": {"focal_length": 1e-3}},
            "TE0,1",
            "geometry.parabola.focal_length",
            "no beam",
        ),
    ],
)
def test_impossible_antennas_are_refused(changes, mode, path, words):
    with pytest.raises(gyro.InputError, match=words) as refusal:
        rays(wada(**changes), mode)
    assert refusal.value.faults[0].path == path


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"visor_length": 0.07}, "hit the visor"),
        ({"parabola": {"size": [0.2, 0.05]}}, "parabola reaches"),
        ({"parabola": {"focal_length": 0.1, "focus_x": -0.04}}, "meets the ellipse"),
        ({"radius": 5.3e-3, "visor_length": 5e-3, "parabola": None}, "past 90 deg"),
    ],
)
def test_blockage_is_warned_of(changes, words):
    assert any(words in warning for warning in rays(wada(**changes)).warnings)


def test_the_visor_warning_starts_where_its_clearance_ends():
    longest = 20e-3 + rays(wada()).metrics["visor_clearance"]
    assert longest == pytest.approx((0.16 - math.hypot(0.1, 8e-3) - 8e-3) / math.tan(0.69938), 1e-3)
    assert not rays(wada(visor_length=0.999 * longest)).warnings
    assert rays(wada(visor_length=1.001 * longest)).warnings


def test_a_wave_from_a_guide_of_another_radius_is_warned_of():
    fed = CircularModes.from_amplitudes({Mode("TE", 0, 1): 3, Mode("TE", 0, 2): 1j}, 9e-3)
    solution = RayOptics(frequency=35.5e9, power=10).solve(wada(), fed)
    assert "step" in solution.warnings[0]
    assert list(solution.power_sinks.values()) == pytest.approx([1, 9])
