"""Every built-in plugin keeps the rules that a third party's must keep."""

import pytest
from hypothesis import given, settings
from support import guns

from gyro._registry import DISTRIBUTION, registry
from gyro._spec.spec import load_spec
from gyro.testing import check_solver, check_spec, strategies
from gyro_gun.adiabatic_gun import AdiabaticGun
from gyro_gun.collector import Collector
from gyro_gun.gun_trajectories import GunTrajectories
from gyro_gun.magnetron_injection_gun import MagnetronInjectionGun
from gyro_waveguide.wall_profile import WallProfile
from gyro_window.transfer_matrix import TransferMatrix

COPPER = {"conductivity": "3e7 S/m"}
CAVITY = COPPER | {
    "type": "tangent-wall-cavity",
    "radius": "3.48 mm",
    "lengths": ["12 mm", "12 mm", "12 mm"],
    "angles": ["2 deg", "0 deg", "3 deg"],
}
CONE = COPPER | {"type": "linear-taper", "radii": ["7 mm", "9 mm"], "lengths": ["40 mm"]}
HORN = {"type": "smooth-taper", "radii": ["7 mm", "9 mm"], "length": "40 mm"}
PROFILE = {"type": "wall-profile", "points": [["0 mm", "7 mm"], ["20 mm", "8 mm"]]}
DISKS = {
    "type": "dielectric-stack",
    "symmetric": True,
    "layers": [
        {"thickness": "1.7 mm", "material": "sapphire"},
        {"thickness": "2 mm", "material": "fc-75"},
    ],
}
WINDOW = DISKS | {"radius": "30 mm"}
ANTENNA = {
    "type": "stair-cut-antenna",
    "radius": "8 mm",
    "ellipse": {"focal_separation": "100 mm", "width": "97.5 mm"},
    "parabola": {"focal_length": "33 mm"},
}
GUN = MagnetronInjectionGun(**guns.DIODE)
LAUNCHER = COPPER | {
    "type": "helical-launcher",
    "radius": "9.3 mm",
    "cut": {"start": "30 mm"},
    "window": {"radius": "24 mm", "waist": "11 mm"},
}
LAUNCHED = {"frequency": "110 GHz", "power": "1 kW"}
WAVE = {"frequency": "60 GHz", "power": "100 kW"}
BAND = WAVE | {"bandwidth": "1 GHz"}
TUBE = {
    "beam": {"voltage": "65 kV", "current": "4 A", "pitch_factor": 1.5, "radius": "1.82 mm"},
    "magnetic_field": "5.405 T",
    "coupling": "single-mode",
}
START_UP = {name: TUBE[name] for name in ("beam", "magnetic_field")} | {"rivals": ["TE2,3"]}
HEAT = {"cooling": "face", "heat_transfer": "1 W/(cm^2 K)", "pressure": "1 bar"}
MIXTURE = {"TE0,2": 0.9, "TE0,1": {"power": 0.1, "phase": "30 deg"}}


def spec(solver, geometry, modes, **keys):
    return {"geometry": geometry, "modes": modes, "solver": {"type": solver, **keys}}


def search(optimizer):
    return spec("transfer-matrix", WINDOW, "TE0,2", frequency="60 GHz") | {
        "objective": {"minimize": "reflected"},
        "optimizer": {"type": optimizer, "vary": {"geometry.radius": ["20 mm", "40 mm"]}},
    }


SPECS = {
    "window": spec("transfer-matrix", WINDOW, MIXTURE, **BAND, **HEAT, passband_vswr=3),
    "free beam": spec(
        "transfer-matrix", WINDOW, {"type": "gaussian-beam", "waist": "12 mm"}, **WAVE
    ),
    "cavity": spec("cold-cavity", CAVITY, "TE0,3", list_axial_modes=2),
    "coupled cavity": spec("cold-cavity", CAVITY, "TE0,3", coupling="multi-mode"),
    "trial point": spec(
        "cavity-reflection", CAVITY, "TE0,3", frequency="140 GHz", q_diffractive=500
    ),
    "horn": spec("solymar", HORN, MIXTURE, **BAND),
    "profile": spec("mode-matching", PROFILE, "TE0,1", **WAVE),
    "line": spec("output-line", {"type": "line", "parts": [CONE, DISKS]}, "TE0,2", **WAVE),
    "oscillator": spec("kedr", CAVITY, "TE0,3", **TUBE),
    "amplifier": spec(
        "amplifier",
        CONE | {"radii": ["2.654 mm", "2.654 mm"]},
        "TE1,1",
        beam={"voltage": "100 kV", "current": "1 A", "pitch_factor": 1, "radius": "0.9 mm"},
        magnetic_field="1.27 T",
        frequency="35 GHz",
        power="10 W",
        bandwidth="1 GHz",
    ),
    "rivals": spec("start-current", CAVITY, "TE0,3", **TUBE, max_harmonic=1, points=2, rows=2),
    "start-up": spec(
        "start-up",
        CAVITY,
        "TE0,3",
        **START_UP,
        voltage_ramp=[["0 ns", "60 kV"], ["10 ns", "65 kV"]],
    ),
    "selection": spec(
        "mode-selection", None, None, frequency="28 GHz", power="10 kW", voltage="30 kV"
    ),
    "rays": spec("ray-optics", ANTENNA, "TE0,1", frequency="35.5 GHz", power="1 kW"),
    "spot": spec(
        "physical-optics", ANTENNA, "TE0,1", frequency="35.5 GHz", power="1 kW", accuracy=0.05
    ),
    "gun formulas": {"geometry": GUN, "solver": AdiabaticGun(**guns.DIODE_DRIVE)},
    "gun": {"geometry": GUN, "solver": GunTrajectories(**guns.DIODE_DRIVE | {"current": 1})},
    "collector": {
        "geometry": WallProfile(points=guns.COLLECTOR_WALL),
        "solver": Collector(**guns.COLLECTOR_KEYS),
    },
    "launcher's modes": spec("coupled-modes", LAUNCHER, "TE6,4", frequency="110 GHz"),
    "launcher's mirrors": spec(
        "launcher-synthesis", LAUNCHER, "TE6,4", **LAUNCHED, wall="fixed", rounds=0, tolerance=0.05
    ),
    "simplex": search("simplex"),
    "pattern search": search("pattern-search"),
}


@pytest.mark.parametrize("name", SPECS)
def test_it_conforms(name):
    check_spec(SPECS[name])


def test_the_specs_here_use_every_built_in_plugin():
    classes, failures = registry().load_all()
    used = {cls for each in SPECS.values() for cls in load_spec(each, {}).classes}
    assert not failures
    assert used == {cls for cls in classes if registry().owners[cls].name == DISTRIBUTION}


@settings(max_examples=5)
@given(stack=strategies.stacks(), modes=strategies.modes(max_count=3))
def test_the_window_solver_conforms_on_any_stack(stack, modes):
    metrics = check_solver(TransferMatrix(frequency=60e9, power=1e3), stack, modes).metrics
    assert metrics["reflected"] + metrics["transmitted"] + metrics["absorbed"] == pytest.approx(1)
