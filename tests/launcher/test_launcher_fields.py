"""The wall by two methods, and the beam against plain sums and a full solution's figures."""

import math

import attrs
import numpy as np
import pytest
from support.launchers import DIMPLED, direct_beam, helix, huygens_currents, layout_of, small, solve

import gyro
from gyro import testing
from gyro_antenna._beam_quality import best_general_gaussian_overlap
from gyro_antenna._helical import RESIDUAL, Bounces, converged_modes, launch, propagation
from gyro_antenna.coupled_modes import CoupledModes
from gyro_antenna.launcher import HelicalLauncher
from gyro_antenna.physical_optics import PhysicalOptics
from gyro_taper.solymar import Solymar
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.constants import VACUUM_IMPEDANCE
from gyro_waveguide.wall_profile import WallProfile

SATELLITES = HelicalLauncher(
    radius=21.5e-3,
    slope=0.002,
    cut={"start": 0.14},
    perturbations=[helix(1, 0.0494, 7.484, 127.8, 98, 24.5), helix(3, 0.0494, 0.368, 60, 98, 24.5)],
)


def surface_field(layout):
    bounces = Bounces(layout, 1.0, layout.wall.relief_depth)
    factors = bounces.wall_factors(layout.wall.relief(bounces.phi, bounces.z))
    return bounces, bounces.surface_field(factors, bounces.solve(factors, RESIDUAL).amplitudes)


def test_the_bounces_in_a_plain_guide_add_up_to_its_mode():
    layout = layout_of(HelicalLauncher(radius=21.5e-3, cut={"start": 0.1}), "TE22,6")
    bounces, field = surface_field(layout)
    intensity = (abs(field) ** 2).sum(axis=0)[:, (bounces.z > 0) & (bounces.z < 0.05)]
    # Closed form: the textbook attenuation of a TE mode, which is R_s |H|² 2πa/4 for one watt.
    a, root = 21.5e-3, Mode("TE", 22, 6).root
    sine = root / (layout.incident.wavenumber * a)
    over_resistance = (sine**2 + 22**2 / (root**2 - 22**2)) / math.sqrt(1 - sine**2)
    expected = over_resistance / (a * VACUUM_IMPEDANCE) * 4 / (2 * math.pi * a)
    assert layout.incident.wall_intensity == pytest.approx(expected, rel=1e-12)
    assert intensity.mean() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("launcher", "mode", "least"),
    [
        (SATELLITES, "TE22,6", 0.999),
        # Here the relief also feeds modes that turn the other way.
        (small(radius=7.5e-3, cut={"start": 0.06}, window=None, slope=0.004,
               perturbations=[helix(2, 0.04, 0.5, 40, 50, 12)]), "TE1,5", 0.998),
    ],
)  # fmt: skip
def test_the_two_methods_give_the_same_field_on_the_wall(launcher, mode, least):
    layout = layout_of(launcher, mode)
    (bounces, bounced), modes = surface_field(layout), converged_modes(layout, 0.01).answer
    # Coupled modes know nothing of the cut, whose edge the bounces feel a little way ahead.
    end = layout.wall.cut_start - layout.at_cut.bounce_length
    (columns,) = np.nonzero((bounces.z > 0.6 * end) & (bounces.z < end))
    beat = np.exp(1j * layout.at_cut.axial_wavenumber * modes.z)
    slow = (modes.surface_field(bounces.phi) * beat).reshape(-1, len(modes.z))
    z = bounces.z[columns]
    coupled = np.array([np.interp(z, modes.z, row) for row in slow])
    coupled = (coupled * np.exp(-1j * layout.at_cut.axial_wavenumber * z)).ravel()
    bounced = bounced[:, :, columns].ravel()
    norms = np.linalg.norm(coupled), np.linalg.norm(bounced)
    assert abs(np.vdot(coupled, bounced) / math.prod(norms)) ** 2 > least
    assert norms[0] == pytest.approx(norms[1], rel=0.015)
    # The field is far from the incident mode's alone, so the agreement is no accident.
    assert abs(modes.amplitudes[-1]).max() ** 2 < 0.9


def test_a_round_ripple_feeds_a_tm_mode_as_the_telegraphist_equations_have_it():
    # A second method: the taper's solver, which is exact in the depth and has backward waves.
    betas = [
        math.sqrt(2305.4**2 - (Mode(f, 6, n).root / 9e-3) ** 2) for f, n in (("TM", 3), ("TE", 4))
    ]
    ripple = helix(0, 0.05, math.degrees(betas[0] - betas[1]) / 1e3, 0, 60, 15)
    launcher = small(cut={"start": 0.06}, window=None, perturbations=[ripple])
    z = np.linspace(0, 0.06, 241)
    radii = 9e-3 + layout_of(launcher).wall.relief(np.zeros(1), z)[0]
    wall, incident = (
        WallProfile(points=np.transpose([z, radii]).tolist()),
        CircularModes(content="TE6,4"),
    )
    expected = Solymar(frequency=110e9).solve(wall, incident).metrics["transmitted_modes"]["TM6,3"]
    found = solve(launcher, solver=CoupledModes).metrics["transmitted_modes"]["TM6,3"]
    assert found == pytest.approx(expected, rel=0.03)
    assert found > 5e-4


def test_a_steep_cone_is_solved_without_growth_and_a_steeper_one_is_refused():
    launcher = HelicalLauncher(radius=22e-3, slope=0.015, cut={"start": 0.14})
    assert 0.97 < solve(launcher, "TE22,6").fields.beam.radiated < 1
    with pytest.raises(gyro.SolverError, match="Lower the slope"):
        solve(attrs.evolve(launcher, slope=0.03), "TE22,6")


def test_two_helices_share_the_mode_out_among_its_satellites():
    # Outside figures: the mean of a full solution of Maxwell's equations and another code's modes.
    expected = {"TE23,6": 0.1123, "TE25,5": 0.0941, "TE19,7": 0.0919, "TE21,6": 0.0875}
    expected |= {"TE26,5": 0.025, "TE20,7": 0.0249, "TE24,5": 0.0129, "TE18,7": 0.0122}
    shares = solve(SATELLITES, "TE22,6", CoupledModes).metrics["transmitted_modes"]
    assert shares["TE22,6"] == pytest.approx(0.5253, abs=0.004)
    assert {name: shares[name] for name in expected} == pytest.approx(expected, abs=0.002)
    assert 1 - 1e-4 < sum(shares.values()) <= 1


@pytest.mark.parametrize(
    ("launcher", "expected"),
    [
        (
            DIMPLED,
            {
                "launcher_gaussian_content": (0.9713, 0.004),
                "share_on_mirrors": ([0.9923, 0.9903, 0.9868], 0.005),
                "stray_radiation": (0.0173, 0.004),
                "gaussian_content": (0.9766, 0.003),
                "vector_gaussian_content": (0.9648, 0.004),
                "scalar_gaussian_content": (0.9858, 0.003),
                "polarization_purity": (0.9998, 0.0005),
                "conversion_efficiency": (0.9481, 0.005),
                "beam_offset": ([1.2e-3, -8e-5], 2.5e-4),
                "beam_radii": ([0.02057, 0.02108], 2.5e-4),
                "wall_loss": (0.00996, 4e-4),
                "peak_wall_load": (2.16e6, 1.3e5),
            },
        ),
        (
            {"radius": 21.5e-3, "cut": {"start": 0.03}, "window": {"radius": 0.044, "waist": 0.02}},
            {
                "launcher_gaussian_content": (0.769, 0.004),
                "stray_radiation": (0.1618, 0.004),
                "gaussian_content": (0.9302, 0.003),
                "conversion_efficiency": (0.763, 0.005),
            },
        ),
    ],
    ids=["dimpled", "plain"],
)
def test_te22_6_reaches_the_window_as_a_full_solution_has_it(launcher, expected):
    # Outside figures: the mean of a full solution of Maxwell's equations and a second code's.
    solution = solve(HelicalLauncher(**launcher), "TE22,6", power=1e6)
    for name, (value, tolerance) in expected.items():
        assert solution.metrics[name] == pytest.approx(value, abs=tolerance), name
    assert solution.metrics["sampling_error"] <= 1e-3


def test_the_spectrum_and_thin_sampling_agree_with_dense_direct_sums():
    sizes = [{"size": [0.04, 0.07]}, {"size": [0.05, 0.05]}]
    layout = layout_of(small(mirrors=sizes, quasi_parabola={"half_angle": 1.1}))
    beam = propagation.converged_launch(layout, 1e-3).answer
    dense = [
        [math.ceil(2 * width / layout.incident.wavelength) for width in mirror.size]
        for mirror in layout.line.mirrors
    ]
    currents = huygens_currents(layout, 1.4, (2.4, 2))
    on_mirrors, window = direct_beam(layout, currents, dense, (16, 40))
    assert beam.fluxes[1:] == pytest.approx([*on_mirrors, window.power], abs=2e-3)
    for name in ("vector_content", "scalar_content", "fitted_content", "purity"):
        assert getattr(beam.window, name) == pytest.approx(getattr(window, name), abs=1e-3)


def test_the_stated_error_covers_what_doubled_sampling_changes():
    layout = layout_of(small(window={"radius": 0.018, "waist": 0.008}))
    found = propagation.converged_launch(layout, 3e-3)
    doubled = launch(layout, 2 * propagation._SCALES[found.level])
    assert doubled.difference(found.answer) <= found.error <= 3e-3


def test_a_false_lobe_never_shows_as_a_share_above_what_was_sent(monkeypatch):
    monkeypatch.setattr(propagation, "_SCALES", (0.35, 0.4))
    solution = solve(small(), power=1.0)
    assert max(solution.fields.beam.fluxes) > 1
    first, second, third = solution.metrics["share_on_mirrors"]
    assert 1 >= first >= second >= third >= 1 - solution.metrics["stray_radiation"] - 1e-12
    assert any(isinstance(w, gyro.Alarm) and "than is sent" in w for w in solution.warnings)


@pytest.mark.parametrize(
    ("mode", "angle", "slope", "depth"),
    [
        ("TE1,4", 60, 0.01, 0),
        ("TE3,3", 45, 0, 0.1),
        ("TE8,2", 73, 0.004, 0.05),
        ("TE9,1", 55, 0, 0),
    ],
)
def test_odd_launchers_account_for_their_power_or_raise_an_alarm(mode, angle, slope, depth):
    launcher = small(
        radius=Mode.parse(mode).root / 2305.4 / math.sin(math.radians(angle)),
        slope=slope,
        perturbations=[helix(1, depth, 10, 0, 18, 5)],
        quasi_parabola={"focal_length": 0.03},
        window={"radius": 0.02, "waist": 0.009},
    )
    solution = solve(launcher, mode, power=1.0, accuracy=0.05)
    assert min(solution.power_sinks.values()) >= 0
    assert sum(solution.power_sinks.values()) + solution.output.power == pytest.approx(1)
    radiated = solution.fields.beam.radiated
    assert radiated < 1.002
    assert any("leaves the cut" in warning for warning in solution.warnings) == (radiated < 0.9)
    assert 0 < solution.metrics["conversion_efficiency"] < solution.metrics["share_on_mirrors"][2]


def test_physical_optics_keeps_the_rules_for_plugins_on_a_launcher():
    solver = PhysicalOptics(frequency=110e9, power=1e3, accuracy=0.05)
    testing.check_solver(solver, small(), CircularModes(content="TE6,4"))


def test_the_other_rotation_gets_the_mirror_image():
    co, counter = (
        solve(small(), CircularModes(content="TE6,4", rotation=sense), accuracy=0.05)
        for sense in ("co", "counter")
    )
    along_z, along_y = co.metrics["beam_offset"]
    assert counter.metrics == co.metrics | {"beam_offset": [along_z, -along_y]}
    (_, field), (_, image) = co.output.modes.samples, counter.output.modes.samples
    assert image == pytest.approx(field[:, ::-1] * [1, -1], abs=1e-9 * abs(field).max())


def test_the_rest_of_a_mixture_is_not_launched_and_counts_as_stray():
    pure = solve(small(), power=100, accuracy=0.05)
    mixed = solve(small(), {"TE6,4": 0.8, "TE6,3": 0.2}, power=100, accuracy=0.05)
    assert mixed.metrics["unlaunched_share"] == pytest.approx(0.2)
    for name in ("conversion_efficiency", "launcher_gaussian_content", "wall_loss"):
        assert mixed.metrics[name] == pytest.approx(0.8 * pure.metrics[name])
    assert 1 - mixed.metrics["stray_radiation"] == pytest.approx(
        0.8 * (1 - pure.metrics["stray_radiation"])
    )
    assert list(mixed.power_sinks) == ["other modes", "launcher's wall", "stray radiation"]
    assert mixed.power_sinks["other modes"] == pytest.approx(20)
    assert mixed.output.power == pytest.approx(0.8 * pure.output.power)


def test_a_launcher_without_a_window_hands_nothing_on_and_says_so():
    solution = solve(attrs.evolve(small(), window=None), power=1.0)
    assert solution.output is None is solution.metrics["conversion_efficiency"]
    assert sum(solution.power_sinks.values()) == pytest.approx(1)
    assert any("no beam is handed on" in warning for warning in solution.warnings)


def test_the_fit_finds_a_rotated_tilted_gaussian_beside_a_higher_order_mode():
    a, b = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-6, 6, 81)] * 2))
    p, q = (a + b) / math.sqrt(2) - 0.4, (a - b) / math.sqrt(2) + 0.2
    phase = 0.5 * a * a - 0.3 * a * b + 2 * b
    # Closed form: the third Hermite companion is orthogonal to each small change of the Gaussian.
    x = math.sqrt(2) * p
    field = np.exp(-(p**2) - 0.4 * q**2 + 1j * phase) * (1 + 0.2 * (8 * x**3 - 12 * x) / 48**0.5)
    slopes = np.array([a - 0.3 * b, 2 - 0.3 * a])
    overlap, converged = best_general_gaussian_overlap(
        field, np.array([a, b]), np.ones(a.size), slopes, rotated=True
    )
    assert converged
    assert overlap / np.sum(abs(field) ** 2) == pytest.approx(1 / 1.04, abs=1e-6)
