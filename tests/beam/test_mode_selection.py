"""The ranking of modes, against tubes that have been built and against the full solvers."""

import math

import numpy as np
import pytest
from scipy import constants, special
from support import threshold_tubes as tubes

import gyro
from gyro_beam._tube import te_modes
from gyro_beam.kedr import Kedr
from gyro_beam.mode_selection import ModeSelection

MEGAWATT = {"frequency": "170 GHz", "power": "1 MW", "voltage": "80 kV"}


def select(**keys):
    return ModeSelection(**keys).solve(None, None)


def test_the_spectrum_holds_every_zero_once():
    x = np.arange(0.5, 40, 0.01)
    count = sum(np.count_nonzero(np.diff(np.sign(special.jvp(m, x[x > m])))) for m in range(39))
    modes = te_modes(0, x[-1])
    assert len(set(modes.modes())) == count
    assert special.jvp(modes.m, modes.root) == pytest.approx(0, abs=1e-12)


# The radii are outside figures, of tubes that have been built or designed.
@pytest.mark.parametrize(
    ("mode", "frequency", "power", "voltage", "cavity_mm", "beam_mm"),
    [
        ("TE22,6", "110 GHz", "1.5 MW", "96 kV", 19.808, 10.224),
        ("TE28,8", "140 GHz", "1 MW", "81 kV", 20.48, 10.1),
        ("TE31,8", "170 GHz", "1 MW", "80 kV", 17.9, 9.13),
        ("TE32,9", "170 GHz", "1 MW", "79.5 kV", 19.24, 9.44),
    ],
)
def test_megawatt_tubes_keep_to_the_limits_and_get_their_radii(
    mode, frequency, power, voltage, cavity_mm, beam_mm
):
    solution = select(frequency=frequency, power=power, voltage=voltage, candidates=[mode])
    assert solution.metrics["missed_limits"] is None
    assert solution.metrics["cavity_radius"] == pytest.approx(1e-3 * cavity_mm, rel=0.002)
    assert solution.metrics["beam_radius"] == pytest.approx(1e-3 * beam_mm, rel=0.015)
    assert not solution.warnings


def test_the_ranking_keeps_to_the_limits_and_holds_a_mode_in_use():
    rows = select(**MEGAWATT, max_beam_radius="9.5 mm", rows=6).metrics["ranking"]
    assert "TE31,8" in [row["mode"] for row in rows]
    assert [row["competition"] for row in rows] == sorted(row["competition"] for row in rows)
    for row in rows:
        assert row["peak_wall_load"] <= 2e7
        assert row["beam_radius"] <= 9.5e-3
        assert row["start_current"] < row["current"] < row["limiting_current"] / 2


def test_the_estimates_are_near_the_full_solution():
    tube = tubes.TE226.changed(magnetic_field="4.445 T")
    full = tube.solve(Kedr).metrics
    estimate = select(
        frequency="110 GHz",
        power=full["output_power"],
        voltage="96 kV",
        pitch_factor=1.4,
        conductivity=5.8e7,
        electronic_efficiency=full["electronic_efficiency"],
        candidates=["TE22,6"],
    ).metrics
    assert estimate["current"] == pytest.approx(40, rel=0.01)
    assert estimate["peak_wall_load"] == pytest.approx(full["peak_wall_load"], rel=0.15)
    assert estimate["depression"] == pytest.approx(5166, rel=0.03)
    easiest = tube.solve(Kedr, magnetic_field=estimate["magnetic_field"], voltage_depression=True)
    assert 1 < easiest.metrics["start_current"] / estimate["start_current"] < 3


def test_the_e_cross_b_drift_at_the_cathode_compresses_to_the_pitch_factor():
    metrics = select(**MEGAWATT, candidates=["TE32,9"], compression_ratio=30).metrics
    field, at_cathode = metrics["magnetic_field"], metrics["cathode_magnetic_field"]
    assert field / at_cathode == pytest.approx(30)
    assert at_cathode * metrics["cathode_radius"] ** 2 == pytest.approx(
        field * metrics["beam_radius"] ** 2
    )
    across = metrics["cathode_electric_field"] / at_cathode / constants.c * math.sqrt(30)
    gamma = 1 + 80e3 * constants.e / (constants.m_e * constants.c**2)
    assert across / math.sqrt(gamma**2 - 1 - across**2) == pytest.approx(1.3)


def test_a_harmonic_mode_meets_rivals_at_the_fundamental():
    # TE2,3 is cut off at 0.99 of half the cutoff of TE0,6.
    keys = {"frequency": "280 GHz", "power": "20 kW", "voltage": "60 kV", "harmonic": 2}
    metrics = select(**keys, candidates=["TE0,6"]).metrics
    assert metrics["strongest_rival"].startswith("TE2,3")
    assert metrics["competition"] > 1


def test_requirements_that_no_mode_meets_name_the_limit():
    solution = select(**MEGAWATT, candidates=["TE0,3", "TE22,6"])
    assert solution.metrics["mode"] == "TE22,6"
    assert solution.metrics["missed_limits"] == "wall load"
    assert "No candidate keeps to every limit" in solution.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"candidates": ["TM0,1"]}, r"candidates\[0\]"), ({"cavity_length": "1 mm"}, "too short")],
)
def test_what_cannot_be_sized_is_refused(keys, message):
    with pytest.raises(gyro.InputError, match=message):
        select(**MEGAWATT, **keys)
