"""Whole guns: against a separate solver's figures, and with input that must be refused."""

import io
import math

import ezdxf
import numpy as np
import pytest
from pytest import approx
from support.guns import (
    DIODE,
    DIODE_DRIVE,
    OUTLINED,
    TRIODE,
    TRIODE_DRIVE,
    magnet_110ghz,
    solve_gun,
    solved_diode,
)

import gyro
from gyro_gun._gun import resolution, space_charge
from gyro_gun.adiabatic_gun import AdiabaticGun
from gyro_gun.magnetron_injection_gun import MagnetronInjectionGun


def alarms(solution):
    return " ".join(text for text in solution.warnings if isinstance(text, gyro.Alarm))


def formulas(shape=DIODE, **keys):
    return solve_gun(shape, solver=AdiabaticGun, **keys)


def changed(shape, part, **keys):
    return shape | {part: shape[part] | keys}


def test_the_design_formulas():
    expected = {  # closed forms, evaluated by a separate program
        "cathode_magnetic_field": 0.163738,
        "cavity_magnetic_field": 4.41336,
        "injection_angle": 0.492185,
        "current_density": 30029.2,
        "cathode_electric_field": 5573720,
        "pitch_factor": 1.52724,
        "beam_radius": 0.0102242,
        "beam_thickness": 0.0003633,
        "larmor_radius": 0.00020065,
        "depression": 5488.46,
        "langmuir_ratio": 0.13547,
        "gap_factor": 18.9112,
    }
    metrics = formulas().metrics
    assert {name: metrics[name] for name in expected} == approx(expected, rel=3e-4)


def test_the_sense_of_the_field_changes_nothing():
    coils = [coil | {"current": -coil["current"]} for coil in magnet_110ghz()["coils"]]
    assert formulas(magnetic_field={"coils": coils}).metrics == formulas().metrics


# The next four tests' figures are outside ones, from a separate solver on a mesh twice as fine.
def test_the_110_ghz_diode():
    solution = solved_diode()
    metrics = solution.metrics
    assert metrics["pitch_factor"] == approx(1.409, rel=3e-3)
    # Without the beam's own magnetic field it would be 3.45 %.
    assert metrics["velocity_spread"] == approx(0.02631, abs=1e-3)
    assert metrics["beam_radius"] == approx(0.010225, rel=1e-4)
    assert metrics["beam_thickness"] == approx(0.3632e-3, rel=3e-3)
    assert metrics["cathode_electric_field"] == approx(5.405e6, rel=5e-3)
    assert metrics["peak_cathode_field"] == approx(7.44e6, rel=0.02)
    assert metrics["depression"] == approx(5188, rel=5e-3)
    assert abs(metrics["pitch_factor"] / 1.409 - 1) < metrics["error_estimate"] < 0.01
    assert (metrics["beam_current"], solution.warnings) == (40, [])


def test_a_small_triode_far_from_adiabatic():
    solution = solve_gun(TRIODE, TRIODE_DRIVE)
    assert solution.metrics["pitch_factor"] == approx(1.412, rel=3e-3)
    assert solution.metrics["velocity_spread"] == approx(0.07916, abs=4e-3)
    assert solution.metrics["beam_radius"] == approx(1.8202e-3, rel=1e-4)
    assert "its tail" in " ".join(solution.warnings)


def test_a_narrow_tunnel_intercepts():
    solution = solve_gun(OUTLINED, current=10)
    assert solution.metrics["intercepted"] == approx(0.3724, abs=0.025)
    assert solution.metrics["beam_current"] == approx(10 * (1 - solution.metrics["intercepted"]))
    assert solution.metrics["pitch_factor"] == approx(1.386, rel=5e-3)
    assert "is intercepted" in alarms(solution)


def test_a_weak_gun_coil_mirrors():
    keys = {"current": 2, "emitter_spread": 0.06, "cavity_radius": None}
    solution = solve_gun(magnetic_field=magnet_110ghz(2.5), **keys)
    assert solution.metrics["mirrored"] == approx(0.081, abs=0.016)
    assert solution.metrics["pitch_factor"] == approx(2.299, rel=0.02)
    assert "is mirrored" in alarms(solution)


@pytest.mark.parametrize(
    ("shape", "keys", "message"),
    [
        (changed(DIODE, "emitter", angle="6 deg"), {"current": 1}, "steeper than the emitter"),
        (DIODE, {"current": 800}, "above the space-charge limit"),
        (DIODE, {"current": 1, "magnetic_field": magnet_110ghz(-8)}, "100% .* is mirrored"),
        (DIODE | {"tunnel": [[-0.33, 0.044], [0, 0.005]]}, {"current": 1}, "100% .* intercepted"),
        (DIODE, {"current": 1, "cavity_radius": 0.0104}, "edge.* not inside the cavity_radius"),
    ],
)
def test_a_gun_with_no_beam_says_why(shape, keys, message):
    with pytest.raises(gyro.SolverError, match=message):
        solve_gun(shape, **keys)


def test_an_answer_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(resolution, "LEVELS", resolution.LEVELS[:1])
    monkeypatch.setattr(space_charge, "MAX_PASSES", 2)
    solution = solve_gun(changed(DIODE, "cathode", rounding=0))
    assert "did not settle in 2 passes" in alarms(solution)
    assert "against a tolerance of 1%" in alarms(solution)
    assert solution.metrics["error_estimate"] is None
    assert "sharp corner" in " ".join(solution.warnings)


@pytest.mark.parametrize(
    ("shape", "keys", "message"),
    [
        (DIODE, {"current": 70, "cavity_radius": None}, "24% of the space-charge limit"),
        (changed(DIODE, "emitter", angle="5 deg"), {"anode_voltage": 5e4}, "steeper than"),
        (OUTLINED | {"tunnel": [[-0.33, 0.06], [0, 0.0105]]}, {}, "edge is intercepted"),
    ],
)
def test_the_formulas_warn_outside_their_range(shape, keys, message):
    assert message in " ".join(formulas(shape, **keys).warnings)


WIDE_END = DIODE | {"tunnel": [[-0.33, 0.044], [-0.15, 0.03], [-0.15, 0.08], [0, 0.08]]}


@pytest.mark.parametrize("share", [0.95, 1.05])
def test_a_wide_tunnel_chokes_at_the_limiting_current_of_a_pipe(share):
    metrics = formulas(WIDE_END, cavity_radius=None).metrics
    gamma, pitch = 1 + 96e3 / 510999, metrics["pitch_factor"]
    gamma_perp = math.sqrt(1 + (gamma**2 - 1) * pitch**2 / (1 + pitch**2))
    # Closed form: Bogdankevich and Rukhadze's limit for a thin annular beam, at fixed p⊥.
    limit = 17045 * (gamma ** (2 / 3) - gamma_perp ** (2 / 3)) ** 1.5
    limit /= 2 * math.log(0.08 / metrics["beam_radius"])
    solution = formulas(WIDE_END, cavity_radius=None, current=share * limit)
    assert ("limit of the tunnel" in alarms(solution)) == (share > 1)


def test_the_stretch_beyond_the_mesh_is_checked_for_the_limiting_current():
    tunnel = [*DIODE["tunnel"][:3], [-0.05, 0.019], [-0.05, 0.08], [0, 0.08]]
    solution = solve_gun(DIODE | {"tunnel": tunnel}, current=100, cavity_radius=None, tolerance=1)
    assert "limit of the tunnel" in alarms(solution)


CATHODE_POINTS, ANODE_POINTS = OUTLINED["cathode"]["points"], OUTLINED["anode"]["points"]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (changed(DIODE, "cathode", rounding=0.2), "rounding does not fit"),
        (changed(DIODE, "cathode", rear=0.006), "does not lie on a straight piece"),
        (changed(DIODE, "cathode", nose=0.1), "reaches the axis"),
        (changed(DIODE, "anode", angle="80 deg", front=0.05, rounding=0), "crosses itself"),
        (DIODE | {"tunnel": DIODE["tunnel"][:-1]}, "end at z = 0"),
        (DIODE | {"tunnel": DIODE["tunnel"][::-1]}, "sort the rows"),
        (DIODE | {"anode": OUTLINED["anode"]}, "both"),
        (changed(OUTLINED, "emitter", radius=0.0531), "does not lie on a straight piece"),
        (changed(OUTLINED, "cathode", points=CATHODE_POINTS[::-1]), "axis at its last point"),
        (changed(OUTLINED, "cathode", points=CATHODE_POINTS[:1] * 2), "coincide"),
        (changed(OUTLINED, "anode", points=ANODE_POINTS[:2]), "no corner to round"),
        (changed(OUTLINED, "anode", points=[[-0.52, 0.085], [-0.5, 0.085]]), "does not face"),
    ],
)
def test_a_shape_that_cannot_be_made_is_refused(shape, message):
    with pytest.raises(gyro.InputError, match=message):
        MagnetronInjectionGun(**shape)


@pytest.mark.parametrize(
    ("magnet", "message"),
    [
        (magnet_110ghz(-100), "reverses"),
        (
            magnet_110ghz(6, {"z": -0.2, "length": 0.01, "radii": [0.01, 0.02], "current": 1}),
            "vacuum",
        ),
        (magnet_110ghz(6, {"z": -0.2, "length": 0.01, "radii": [0.2, 0.1], "current": 1}), "outer"),
        (4.4, "coils"),
    ],
)
def test_a_magnet_that_cannot_guide_the_beam_is_refused(magnet, message):
    with pytest.raises(gyro.InputError, match=message):
        formulas(magnetic_field=magnet)


def test_outlines_and_dimensions_give_one_gun():
    by_dimensions = MagnetronInjectionGun(**DIODE)
    cathode, anode = (
        {"points": np.column_stack([p.corners, p.radii]).tolist()} for p in by_dimensions.profiles
    )
    outlined = formulas(DIODE | {"cathode": cathode, "anode": anode}, **DIODE_DRIVE)
    assert outlined.metrics == approx(formulas().metrics, rel=1e-9)


def test_the_drawing_has_each_electrode_in_millimetres_with_round_corners():
    (export,) = MagnetronInjectionGun(**OUTLINED).exports()
    space = ezdxf.read(io.StringIO(export.content.decode())).modelspace()
    layers = space.groupby("layer")
    assert set(layers) == {"cathode", "emitter", "anode", "tunnel", "axis"}
    assert {entity.dxftype() for entity in space} == {"LINE", "ARC"}
    (emitter,) = layers["emitter"]
    assert (emitter.dxf.start + emitter.dxf.end).xyz == approx([-2 * 450, 2 * 53, 0])
    # Closed form: a 15 mm arc under r = 65 mm, which starts 15 tan(36.87°/2) = 5 mm early.
    cylinder, shoulder, cone = (entity.dxf for entity in layers["cathode"][:3])
    assert (*shoulder.center.vec2, shoulder.radius) == approx([-471, 50, 15])
    assert (shoulder.start_angle, shoulder.end_angle) == approx([90 - 36.87, 90], abs=1e-3)
    assert (*cylinder.end.vec2, *cone.start.vec2) == approx([-471, 65, -462, 62])
