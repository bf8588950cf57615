"""The beam that either antenna hands on, in the window that takes it."""

import functools
import math

import numpy as np
import pytest
from support import antennas
from support.launchers import SMALL

import gyro
from gyro_waveguide import FreeBeam
from gyro_window.gaussian_beam import GaussianBeam
from gyro_window.stack import DielectricStack
from gyro_window.transfer_matrix import TransferMatrix

FREQUENCY, WAVENUMBER = 110e9, 2 * math.pi * 110e9 / 299_792_458
DISK = {
    "permittivity": 9.4,
    "loss_tangent": 2e-4,
    "thermal_conductivity": 40,
    "poisson_ratio": 0.25,
}
KEYS = {"frequency": FREQUENCY, "power": 1e4, "bandwidth": 2e9, "pressure": 1e5}
STEP = 1e-3
U, V = np.meshgrid(*[STEP * np.arange(-60, 61)] * 2, indexing="ij")


def beam_of(first, second):
    field = np.stack([first + 0j * U, second + 0j * U], axis=-1)
    return FreeBeam(sample=functools.partial(tuple, (STEP, field)), wavenumber=WAVENUMBER)


def through_window(beam, radius=0.03, thickness=1.35e-3, **keys):
    solver, stack = (
        TransferMatrix(**KEYS | keys),
        DielectricStack(radius=radius, layers=[DISK | {"thickness": thickness}]),
    )
    solver.check(stack, beam)
    return solver.solve(stack, beam)


@pytest.mark.parametrize(
    "cooling", [{"cooling": "edge"}, {"cooling": "face", "heat_transfer": 1e4}]
)
@pytest.mark.parametrize("distance", [0.0, 0.07])
def test_a_pure_gaussian_handed_on_is_the_gaussian_beam(distance, cooling):
    # Closed form: the paraxial field at a distance from the waist.
    waist = 8e-3
    field = np.exp(-(U**2 + V**2) / (waist**2 - 2j * distance / WAVENUMBER))
    handed = through_window(beam_of(0, field), passband_vswr=2, **cooling).metrics
    stated = through_window(
        GaussianBeam(waist=waist, distance=distance), passband_vswr=2, **cooling
    )
    for name, value in stated.metrics.items():
        tolerance = 1e-4 if name == "temperature_rise" else 1e-6
        assert handed[name] == pytest.approx(value, rel=tolerance), name


@pytest.mark.parametrize("is_tm", [False, True])
def test_a_wide_tilted_beam_is_reflected_as_a_plane_wave_of_its_polarisation(is_tm):
    sine = 0.6
    thickness = 1.6e-3  # far from resonance, so that the beam's spread hardly counts
    field = np.exp(-(U**2 + V**2) / 0.02**2 - 1j * WAVENUMBER * sine * U)
    found = through_window(
        beam_of(field * is_tm, field * (not is_tm)), radius=0.06, thickness=thickness
    )
    # Closed form: Airy's sum for a slab.
    permittivity = 9.4 * (1 - 2e-4j)
    outside, inside = math.sqrt(1 - sine**2), np.sqrt(permittivity - sine**2)
    outside *= permittivity if is_tm else 1
    face, trip = (
        (outside - inside) / (outside + inside),
        np.exp(-2j * WAVENUMBER * inside * thickness),
    )
    expected = abs(face * (1 - trip) / (1 - face**2 * trip)) ** 2
    assert found.metrics["reflected"] == pytest.approx(expected, rel=0.01)


def test_the_heat_follows_the_beams_own_pattern():
    ring = (U + 1j * V) * np.exp(-(U**2 + V**2) / 0.01**2)
    rise = through_window(beam_of(0, ring), radius=0.045, cooling="edge").metrics
    # Closed form for a thin disk: the centre rises by P <ln(a/r)>/(2π κ t).
    mean_log = math.log(0.045 * math.sqrt(2) / 0.01) - (1 - np.euler_gamma) / 2
    expected = rise["absorbed_power"][0] * mean_log / (2 * math.pi * 40 * 1.35e-3)
    assert rise["temperature_rise"][0] == pytest.approx(expected, rel=2e-3)


def test_a_beam_off_the_axis_is_warned_of_for_its_heat_and_its_clipping():
    field = np.exp(-((U - 0.02) ** 2 + V**2) / 0.01**2)
    alarms = [
        w
        for w in through_window(beam_of(0, field), cooling="edge").warnings
        if isinstance(w, gyro.Alarm)
    ]
    assert any("off the axis" in alarm for alarm in alarms)
    assert any("clips the beam" in alarm for alarm in alarms)


def test_the_stair_cut_hands_on_the_spot_that_it_measures():
    solution = antennas.solve(antennas.wada(), power=1e3)
    step, field = solution.output.modes.samples
    intensity = abs(field[..., 1]) ** 2
    row, column = np.unravel_index(intensity.argmax(), intensity.shape)
    assert (2 * row + 1, 2 * column + 1) == intensity.shape
    above_half = intensity > intensity.max() / 2
    assert step * above_half[row].sum() == pytest.approx(solution.metrics["spot_width_e"], abs=step)
    assert step * above_half[:, column].sum() == pytest.approx(
        solution.metrics["spot_width_h"], abs=step
    )
    # Nearly all that the parabola reflects passes within three widths of the peak.
    assert 0.85 < solution.output.power / (1e3 * solution.metrics["share_on_parabola"]) < 1


def test_a_chain_from_a_taper_to_the_window_has_one_budget_with_stray_radiation():
    launcher = {
        "type": "helical-launcher",
        "radius": "9 mm",
        "conductivity": f"{SMALL['conductivity']} S/m",
        "cut": {"start": "20 mm"},
        "window": {"radius": "24 mm", "waist": "11 mm"},
    }
    disk = {"thickness": "1.72 mm", "material": "diamond"}
    stages = {
        "taper": {
            "geometry": {"type": "linear-taper", "radii": ["8.6 mm", "9 mm"], "lengths": ["8 mm"]},
            "modes": "TE6,4",
            "solver": {"type": "solymar", "frequency": "110 GHz", "power": "100 kW"},
        },
        "launcher": {
            "geometry": launcher,
            "modes": "${taper.output}",
            "solver": {"type": "physical-optics", "accuracy": 0.05},
        },
        "window": {
            "geometry": {"type": "dielectric-stack", "radius": "24 mm", "layers": [disk]},
            "modes": "${launcher.output}",
            "solver": {"type": "transfer-matrix", "cooling": "edge"},
        },
    }
    data = gyro.run({"stages": stages}, workers=1).data
    budget = {(row["stage"], row["sink"]): row["power"] for row in data["power_budget"]}
    assert {row["chain"] for row in data["power_budget"]} == {"window"}
    assert sum(budget.values()) == pytest.approx(1e5, rel=1e-6)
    assert budget["launcher", "stray radiation"] > 1e4 > budget["launcher", "other modes"] > 0

    # A guide cannot take the beam, which is known before anything is solved.
    stages["window"] = stages["taper"] | {"modes": "${launcher.output}"}
    with pytest.raises(gyro.InputError, match="free-beam"):
        gyro.validate({"stages": stages})
