import math
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import optimize
from support.antennas import solve, wada
from support.direct_sum import gauss

import gyro
from gyro_antenna._beam_quality import gaussian_fit
from gyro_antenna._beam_quality.gaussian_fit import best_gaussian_overlap
from gyro_antenna._mirrors import fine_outline
from gyro_antenna._stair_cut import sampling
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.physical_optics import PhysicalOptics
from gyro_antenna.ray_optics import RayOptics
from gyro_waveguide import CircularModes

SHARES = ("share_on_ellipse", "share_on_parabola", "polarization_purity", "gaussian_content")
TE03 = StairCutAntenna(
    radius=6.5e-3,
    ellipse={"focal_separation": 0.11, "width": 0.09},
    parabola={"focal_length": 35e-3, "focus_x": -0.01},
)
VLASOV = StairCutAntenna(radius=8e-3, vlasov_mirror={"focal_length": 0.03})


@pytest.mark.parametrize(
    ("antenna", "keys", "widths", "peak", "brightest", "shares"),
    [
        (
            wada(),
            {"power": 1e3},
            [14.305e-3, 10.173e-3],
            3.1896e6,
            [-5.1484e-3, 0, 196.99e-3],
            [0.84874, 0.73299, 0.97225, 0.8659],
        ),
        (
            wada(parabola=None),
            {"power": 1e3, "plane_x": 0.09},
            [13.419e-3, 115.99e-3],
            7.1041e5,
            [79.445e-3, 0, 165.22e-3],
            [0.84874, None, 0.96459, 0.81696],
        ),
        (
            TE03,
            {"power": 2e5, "modes": "TE0,3", "frequency": 140e9},
            [5.2585e-3, 7.245e-3],
            3.2835e9,
            [-6.8566e-3, 0, 251.59e-3],
            [0.88551, 0.80026, 0.97681, 0.89907],
        ),
    ],
    ids=["focus", "line focus", "140 GHz"],
)
def test_the_metrics_match_reference_beams(antenna, keys, widths, peak, brightest, shares):
    # Outside figures, from a separate implementation of the same model.
    solution = solve(antenna, **keys)
    metrics = solution.metrics
    assert [metrics["spot_width_e"], metrics["spot_width_h"]] == pytest.approx(widths, rel=3e-4)
    assert metrics["peak_intensity"] == pytest.approx(peak, rel=3e-4)
    assert metrics["brightest_point"] == pytest.approx(brightest, abs=2e-5)
    assert [metrics[name] for name in SHARES] == pytest.approx(shares, abs=1e-4)
    assert metrics.keys() == PhysicalOptics.metrics.keys()
    assert not solution.warnings


@pytest.mark.parametrize("scale", [0.1, 3.0])
def test_the_beam_scales_with_the_wavelength(scale):
    scaled = StairCutAntenna(
        radius=6.5e-3 * scale,
        ellipse={"focal_separation": 0.11 * scale, "width": 0.09 * scale},
        parabola={"focal_length": 35e-3 * scale, "focus_x": -0.01 * scale},
    )
    before = solve(TE03, "TE0,3", frequency=140e9, power=1).metrics
    after = solve(scaled, "TE0,3", frequency=140e9 / scale, power=1).metrics
    for name, metric in PhysicalOptics.metrics.items():
        if before[name] is None:
            assert after[name] is None
            continue
        factor = scale ** {"": 0, "m": 1, "W/m^2": -2}[metric.unit]
        assert np.divide(after[name], factor) == pytest.approx(before[name], rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("antenna", "keys"),
    [
        (wada(), {"plane_x": 0.01}),
        (wada(radius=6e-3, parabola={"focus_x": 0.03}), {}),
        (wada(parabola=None, visor_length=14e-3), {}),
        (VLASOV, {"plane_distance": 0.5}),
    ],
)
def test_the_stated_error_covers_what_further_refinement_changes(antenna, keys):
    rough = solve(antenna, accuracy=0.05, **keys).fields
    fine = solve(antenna, accuracy=1e-4, **keys).fields
    assert fine.sampling_error <= 1e-4
    assert fine.beam.difference(rough.beam) <= rough.sampling_error


def test_the_measuring_plane_does_not_move_the_brightest_point():
    at_focus, elsewhere = solve(wada()).metrics, solve(wada(), plane_x=0.0).metrics
    assert elsewhere["brightest_point"] == pytest.approx(at_focus["brightest_point"], abs=1e-5)
    widths = [elsewhere["spot_width_e"], elsewhere["spot_width_h"]]
    assert widths == pytest.approx([14.5e-3, 12.4e-3], abs=5e-5)
    assert at_focus["peak_intensity"] is None


def test_a_plane_at_the_focal_distance_is_the_focal_plane():
    metrics = solve(wada(), plane_distance=75.79e-3).metrics
    assert metrics["spot_width_h"] == pytest.approx(10.173e-3, rel=2e-3)


def test_vlasovs_beam_is_that_of_a_far_focused_ellipse_and_spreads_by_diffraction():
    far_focus = StairCutAntenna(radius=8e-3, ellipse={"focal_separation": 1000, "width": 0.12})
    near, far = (solve(VLASOV, plane_distance=d, power=1).metrics for d in (10, 20))
    same = solve(far_focus, plane_distance=10, power=1).metrics
    for name in ("spot_width_e", "spot_width_h", "peak_intensity", "share_on_ellipse"):
        assert near[name] == pytest.approx(same[name], rel=5e-3)
    assert far["peak_intensity"] == pytest.approx(near["peak_intensity"] / 4, rel=0.02)
    assert far["spot_width_e"] / 20 == pytest.approx(8.445e-3 / 0.12, rel=0.15)
    assert far["brightest_point"] is far["share_on_parabola"] is None


def test_other_modes_of_a_mixture_are_lost():
    pure = solve(wada(), power=100)
    mixed = solve(wada(), {"TE1,2": 0.15, "TE0,1": 0.8, "TE0,2": 0.05}, power=100)
    for name in ("peak_intensity", "share_on_ellipse", "share_on_parabola"):
        assert mixed.metrics[name] == pytest.approx(0.8 * pure.metrics[name])
    assert mixed.metrics["gaussian_content"] == pure.metrics["gaussian_content"]
    assert "20 % of the power" in mixed.warnings[0]
    expected = [20, 80 * (1 - 0.84874), 80 * (0.84874 - 0.73299), 80 * 0.73299]
    *lost, side_lobes = mixed.power_sinks.values()
    assert [*lost, side_lobes + mixed.output.power] == pytest.approx(expected, abs=5e-3)
    assert sum(mixed.power_sinks.values()) + mixed.output.power == pytest.approx(100, rel=1e-12)
    assert mixed.output.power == pytest.approx(0.8 * pure.output.power)
    assert mixed.metrics["unlaunched_share"] == pytest.approx(0.2)


def test_the_fit_finds_a_tilted_astigmatic_gaussian_under_a_higher_order_mode():
    (u, du), (y, dy) = gauss(80, -5, 5), gauss(30, 0, 5)
    shape = np.exp(-(1.2 + 0.9j) * (u[:, None] - 0.3) ** 2 - (0.8 - 0.5j) * y**2 + 4j * u[:, None])
    # Its third Hermite companion is orthogonal to the Gaussian and to each small change of it.
    x = math.sqrt(2 * 1.2) * (u[:, None] - 0.3)
    field, areas = shape * (1 + 0.2 * (8 * x**3 - 12 * x) / math.sqrt(48)), np.outer(du, dy)
    overlap, converged = best_gaussian_overlap(field, u, y, areas, [np.array([3j, 1, 1])])
    assert converged
    assert overlap / np.sum(areas * abs(field) ** 2) == pytest.approx(1 / 1.04, abs=1e-7)


@pytest.mark.parametrize("distance", [0.055, 0.16])
def test_out_of_focus_no_other_search_finds_a_better_gaussian(distance):
    solved = solve(wada(), plane_distance=distance).fields
    spot, plane = solved.beam.spot, solved.plane
    (u, du), (y, dy) = gauss(90, -3, 3), gauss(30, 0, 3)
    points = plane.at(spot.peak_u + spot.width_h * u[:, None], spot.width_e * y)
    e = solved.beam.mirrors[-1].current.fields(points)[..., 0, :]
    power = du @ (abs(e[..., 1]) ** 2 + abs(e @ plane.u_axis) ** 2) @ dy

    def loss(p):
        in_u = np.exp(-complex(abs(p[0]), p[1]) * (u - p[2]) ** 2 - 1j * p[3] * u)
        in_y = np.exp(-complex(abs(p[4]), p[5]) * y**2)
        overlap = (du * in_u).conj() @ e[..., 1] @ (dy * in_y).conj()
        return -(abs(overlap) ** 2) / (power * (du @ abs(in_u) ** 2) * (dy @ abs(in_y) ** 2))

    starts = np.random.default_rng(0).normal([1, 0, 0, 0, 1, 0], [0.5, 4, 1, 8, 0.5, 3], (1000, 6))
    best = -min(optimize.minimize(loss, start).fun for start in sorted(starts, key=loss)[:4])
    assert spot.gaussian_content == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    ("antenna", "keys", "words"),
    [
        (StairCutAntenna(radius=8e-3), {}, "needs an `ellipse`"),
        (VLASOV, {}, "no focus"),
        (wada(), {"plane_x": 0.09}, "never meets"),
        (wada(parabola={"focus_x": 0.0759}), {"plane_x": 0.0}, "within 2 deg"),
        (wada(), {"plane_x": 0, "plane_distance": 0.1}, "keep one"),
        (wada(ellipse={"z_range": [0, 100]}), {}, "over the limit"),
        (wada(ellipse={"width": 8, "z_range": [0, 16]}, parabola=None), {}, "too many wavelengths"),
        (
            wada(ellipse={"width": 1, "z_range": [0, 1]}, parabola=None),
            {
                "field_planes": [
                    {"center": [0, 0, 0], "normal": [1, 0, 0], "size": [1, 1], "points": 401}
                ]
            },
            "fewer planes",
        ),
    ],
)
def test_what_cannot_be_measured_is_refused(antenna, keys, words):
    with pytest.raises(gyro.InputError, match=words):
        solve(antenna, **keys)


@pytest.mark.parametrize(
    ("antenna", "keys", "words"),
    [
        (wada(parabola=None), {"plane_x": 0.0}, ["window cuts the ellipse"]),
        (wada(visor_length=5e-3), {}, ["under 0.6"]),
        (wada(parabola={"size": [0.08, 0.01]}), {}, ["under two wavelengths"]),
        (wada(parabola=None, ellipse={"z_range": [0.2, 0.24]}), {}, ["stray fields", "edge of"]),
        (wada(parabola={"size": [0.2, 0.05]}), {}, ["did not converge", "cuts the parabola"]),
    ],
)
def test_metrics_that_cannot_be_trusted_are_warned_of(antenna, keys, words):
    solution = solve(antenna, power=1, **keys)
    assert all(word in " ".join(solution.warnings) for word in words), solution.warnings
    assert np.isfinite(attrs.astuple(solution.fields.beam.spot)).all()
    assert min(solution.power_sinks.values()) >= 0
    handed_on = solution.output.power if solution.output else 0
    assert sum(solution.power_sinks.values()) + handed_on == pytest.approx(1)


def test_a_plane_through_the_mirror_finds_no_peak_on_its_nodes():
    solution = solve(wada(), plane_distance=0.045, accuracy=0.05)
    assert "cuts the parabola" in solution.warnings[0]
    assert solution.metrics["spot_width_h"] > 8.445e-3


def test_a_peak_search_that_ends_on_a_side_lobe_is_warned_of():
    solved = solve(wada()).fields
    on_lobe = attrs.evolve(solved.beam, brightest_point=solved.plane.at(-0.012))
    assert "side lobe" in next(attrs.evolve(solved, beam=on_lobe).warnings(1e-3))


def test_mirrors_that_touch_are_still_refined():
    antenna = StairCutAntenna(
        radius=5.75e-3,
        ellipse={"focal_separation": 0.1, "width": 97.5e-3},
        parabola={"focal_length": 33e-3},
    )
    solution = solve(antenna)
    (warning,) = solution.warnings
    assert "may block the beam" in warning
    assert solution.metrics["share_on_parabola"] < solution.metrics["share_on_ellipse"]


def test_refinement_gives_up_on_mirrors_that_pass_through_each_other(monkeypatch):
    monkeypatch.setattr(sampling, "_MAX_PAIRS_IF_BLOCKED", 1e7)
    solution = solve(
        wada(ellipse={"extra_height": 0.07, "z_range": [0, 0.2]}, parabola={"size": [0.085, 0.2]})
    )
    assert any("did not converge" in warning for warning in solution.warnings)
    assert len(solution.fields.beam.mirrors[0].current.points) < 2000


def test_a_search_brightens_the_papers_antenna():
    spec = Path(__file__).parents[2] / "specs" / "antenna_optimize.yaml"
    result = gyro.run(spec, set={"optimizer.max_evaluations": 60}, workers=1)
    assert result.feasible
    assert (
        result.metrics["peak_intensity"] > 1.15 * solve(wada(), power=1e3).metrics["peak_intensity"]
    )


def test_a_rotating_wave_is_refused_by_its_symmetry_alone():
    StairCutAntenna.check_expected_modes(CircularModes(content="TM0,2"))
    with pytest.raises(gyro.InputError, match="helical-launcher"):
        StairCutAntenna.check_expected_modes(CircularModes(content="TE28,8"))


def test_a_gaussian_fit_that_runs_out_of_steps_raises_an_alarm(monkeypatch):
    monkeypatch.setattr(gaussian_fit, "_MAX_NEWTON_STEPS", 1)
    warnings = solve(wada(), accuracy=0.05).warnings
    assert any(isinstance(w, gyro.Alarm) and "best Gaussian" in w for w in warnings)


def test_a_mirror_never_takes_more_than_is_sent_toward_it_in_silence():
    solved = solve(wada(), accuracy=0.05).fields
    first, second = solved.beam.mirrors
    mirrors = [first, attrs.evolve(second, incident_power=1.005 * first.incident_power)]
    solved = attrs.evolve(solved, beam=attrs.evolve(solved.beam, mirrors=mirrors))
    assert solved.mirror_shares() == [first.incident_power] * 2
    assert any("sent toward it" in warning for warning in solved.warnings(1e-3))


def test_an_outline_that_cannot_meet_its_tolerance_is_refused():
    parabola = solve(wada(), solver=RayOptics).fields.parabola
    assert len(fine_outline(attrs.evolve(parabola, width=10.0))) > 8193
    with pytest.raises(gyro.SolverError, match="1 µm"):
        fine_outline(attrs.evolve(parabola, width=1000.0))
