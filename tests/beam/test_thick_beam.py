"""A beam's thickness, against a sum over thin beams."""

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy.special import jv
from support.tubes import SECOND_HARMONIC

import gyro
from gyro_beam._orbits import BeamPath
from gyro_beam.start_current import StartCurrent
from gyro_electrons import ElectronBeam

THICKNESS = 3e-3  # a quarter of a wavelength
THICK = SECOND_HARMONIC.with_beam(thickness=THICKNESS)
# Evenly spaced thin beams: another rule than the solvers' own.
RADII = THICK.solver.beam.radius + THICKNESS * ((np.arange(40) + 0.5) / 40 - 0.5)


@pytest.fixture(scope="module")
def thick():
    return THICK.solve()


@pytest.mark.parametrize("thickness", [0.1e-3, 0.36e-3, 1e-3, 5e-3])
def test_the_rings_give_the_mean_coupling(thickness):
    beam = ElectronBeam(voltage=9e4, current=1, pitch_factor=1, radius=0.0125, thickness=thickness)
    radii, shares = beam.rings(2300)
    even = beam.radius + thickness * ((np.arange(2000) + 0.5) / 2000 - 0.5)
    peak = jv(21, 23.25) ** 2
    assert shares @ jv(21, 2300 * radii) ** 2 == approx(
        np.mean(jv(21, 2300 * even) ** 2), abs=1e-3 * peak
    )


def test_the_saturated_field_is_driven_by_the_sum_of_thin_beams(thick):
    field = thick.fields.field
    interaction, inputs = field.interaction, THICK.solver
    pushed = [
        BeamPath(
            interaction.cavity.basis, interaction.equations.grid, inputs.magnet, radius, 2, "co"
        ).push(field.entering, field.k, field.y)
        for radius in RADII
    ]
    efficiency = np.mean([field.electronic_efficiency(spent) for spent, _ in pushed])
    assert thick.metrics["electronic_efficiency"] == approx(efficiency, rel=5e-3)
    source = interaction.path.push(field.entering, field.k, field.y)[1]
    summed = np.mean([each for _, each in pushed], axis=0)
    assert np.linalg.norm(source - summed) < 0.01 * np.linalg.norm(summed)
    assert abs(thick.metrics["power_balance"]) < 2e-3
    assert thick.outputs["spent_beam"].thickness == THICKNESS
    assert thick.outputs["spent_beam"].power == approx(thick.power_sinks["spent beam"])


def test_the_inverse_start_currents_of_thin_beams_add(thick):
    """Closed form for a fixed profile: 1/I_st is in proportion to the mean of J²(κR)."""
    thin = SECOND_HARMONIC.solve().metrics["start_current"]
    cutoff = THICK.modes.main.root / 12e-3
    ratio = jv(2, cutoff * THICK.solver.beam.radius) ** 2 / np.mean(jv(2, cutoff * RADII) ** 2)
    assert ratio > 1.1
    assert thick.metrics["start_current"] / thin == approx(ratio, rel=5e-3)


def test_the_rivals_feel_the_thickness_too(monkeypatch):
    def rivals(beam):
        keys = {"harmonic": 2, "max_harmonic": 2, "coupling": "single-mode", "rows": 6}
        solver = StartCurrent(beam=beam, magnetic_field=THICK.solver.magnetic_field, **keys)
        rows = solver.solve(THICK.wall, THICK.modes).metrics["rivals"]
        return {(r["mode"], r["rotation"], r["harmonic"]): r["start_current"] for r in rows}

    beam = attrs.evolve(THICK.solver.beam, current=20)
    thin, thick = rivals(attrs.evolve(beam, thickness=0)), rivals(beam)
    # Closed form, as above, for the working mode's second axial mode.
    family, cutoff = ("TE0,2", "co", 2), THICK.modes.main.root / 12e-3
    ratio = jv(2, cutoff * beam.radius) ** 2 / np.mean(jv(2, cutoff * RADII) ** 2)
    assert thick[family] / thin[family] == approx(ratio, rel=5e-3)
    # The others reach into the tapers, so their reference is the sum over evenly spaced beams.
    monkeypatch.setattr(ElectronBeam, "rings", lambda *_: (RADII, np.full(40, 1 / 40)))
    assert thick == approx(rivals(beam), rel=3e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"thickness": 0.011}, "past the axis"), ({"radius": 0.007, "thickness": 0.004}, "touches")],
)
def test_a_beam_that_is_too_thick_is_refused(keys, message):
    with pytest.raises(gyro.InputError, match=message):
        SECOND_HARMONIC.with_beam(**keys).solve()
