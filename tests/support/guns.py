"""Guns, magnets and a collector that several tests share, as the mappings of a spec."""

import functools

from gyro_gun.collector import Collector
from gyro_gun.gun_trajectories import GunTrajectories
from gyro_gun.magnetron_injection_gun import MagnetronInjectionGun
from gyro_waveguide.wall_profile import WallProfile


def magnet_110ghz(gun_current=6.54, *more):
    main = {"length": 0.1, "radii": [0.11, 0.16], "turns": 7000, "current": 101.4}
    gun = {"z": -0.48, "length": 0.06, "radii": [0.12, 0.14], "turns": 500, "current": gun_current}
    return {"type": "coils", "coils": [main | {"z": -0.045}, main | {"z": 0.105}, gun, *more]}


DIODE = {
    "emitter": {"z": -0.45, "radius": 0.053, "width": 0.004, "angle": "36 deg"},
    "cathode": {"rear": 0.019, "nose": 0.025, "rounding": 0.017},
    "anode": {"gap": 0.0197, "angle": "33 deg", "rear": 0.03, "front": 0.025, "rounding": 0.02},
    "tunnel": [[-0.33, 0.044], [-0.2, 0.028], [-0.1, 0.019], [0, 0.017]],
}
DIODE_DRIVE = {
    "voltage": 96e3,
    "current": 40,
    "cavity_radius": 0.019808,
    "magnetic_field": magnet_110ghz(),
}
OUTLINED = {
    "emitter": DIODE["emitter"] | {"angle": "36.87 deg"},
    "cathode": {
        "points": [[-0.52, 0.065], [-0.466, 0.065, 0.015], [-0.43, 0.038, 0.015], [-0.43, 0]]
    },
    "anode": {
        "points": [[-0.52, 0.085], [-0.463, 0.085, 0.02], [-0.415, 0.055, 0.03], [-0.38, 0.05]]
    },
    "tunnel": [*DIODE["tunnel"][:3], [-0.04, 0.014], [-0.01, 0.0105], [0, 0.0105]],
}
TRIODE = {
    "emitter": {"z": -0.33, "radius": 0.0093, "width": 0.0018, "angle": "30 deg"},
    "cathode": {"rear": 0.005, "nose": 0.007, "rounding": 0.003},
    "anode": {"gap": 0.005, "angle": "15 deg", "rear": 0.012, "front": 0.012, "rounding": 0.008},
    "tunnel": [[-0.295, 0.011], [-0.15, 0.006], [-0.06, 0.0036], [0, 0.0032]],
}
TRIODE_DRIVE = {
    "voltage": 65e3,
    "anode_voltage": 18.5e3,
    "current": 4,
    "magnetic_field": {
        "coils": [
            {"z": 0.018, "length": 0.24, "radii": [0.07, 0.12], "turns": 16000, "current": 82.5},
            {"z": -0.34, "length": 0.05, "radii": [0.06, 0.08], "turns": 600, "current": 1.3},
        ]
    },
}

COLLECTOR_COIL = {"z": 1.15, "length": 0.7, "radii": [0.17, 0.19], "turns": 1000, "current": 9}
COLLECTOR_WALL = [
    [0.0798, 0.021],
    [0.2, 0.024],
    [0.4, 0.048],
    [0.56, 0.076],
    [0.76, 0.13],
    [1.7, 0.13],
]
SPENT_BEAM = {
    "voltage": 96e3,
    "current": 40,
    "output_power": 1.6e6,
    "z": 0.0798,
    "radius": 0.0103,
    "electrons": [
        [27e3, 0.3, 0.02],
        [30.3e3, 1.5, 0.03],
        [40e3, 0.5, 0.45],
        [60e3, 1.0, 0.35],
        [100e3, 1.5, 0.15],
    ],
}
COLLECTOR_KEYS = {
    "spent_beam": SPENT_BEAM,
    "gap": [0.5, 0.56],
    "depression_voltage": 30e3,
    "space_charge": False,
    "thickness": 0.4e-3,
    "magnetic_field": magnet_110ghz(6.54, COLLECTOR_COIL),
}


def solve_gun(shape=DIODE, drive=DIODE_DRIVE, solver=GunTrajectories, **keys):
    gun, solver = MagnetronInjectionGun(**shape), solver(**drive | keys)
    solver.check(gun, None)
    return solver.solve(gun, None)


solved_diode = functools.cache(solve_gun)


def solve_collector(points=COLLECTOR_WALL, **keys):
    wall, solver = WallProfile(points=points), Collector(**COLLECTOR_KEYS | keys)
    solver.check(wall, None)
    return solver.solve(wall, None)
