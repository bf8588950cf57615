"""The beam, the magnet, and the designs that no beam solver takes."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import threshold_tubes as tubes

import gyro
from gyro_beam.start_current import StartCurrent
from gyro_electrons import ElectronBeam, Magnet
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE
from gyro_waveguide.linear_taper import LinearTaper

beams = st.builds(
    ElectronBeam,
    voltage=st.floats(500, 1e6),
    current=st.just(1.0),
    pitch_factor=st.floats(0.05, 7),
    radius=st.just(0.01),
    velocity_spread=st.floats(0.001, 0.5),
)


def test_the_110_ghz_beam_has_its_known_depression_and_limit():
    """The figures are the closed forms, evaluated outside gyro."""
    beam, ratio = ElectronBeam(**tubes.TE226.beam), 19.808 / 10.224
    assert beam.depression(ratio) == pytest.approx(5166, abs=1)
    assert beam.limiting_current(ratio) == pytest.approx(96, abs=0.5)
    assert not beam.space_charge_warnings(ratio)
    assert "limiting" in attrs.evolve(beam, current=50).space_charge_warnings(ratio)[0]
    with pytest.raises(gyro.SolverError, match="limiting current"):
        beam.depression(ratio, 250)


@given(beams, st.floats(0.05, 1))
def test_the_limit_is_the_most_current_that_passes_with_the_same_transverse_momentum(beam, share):
    """The reference is a brute-force maximum of Eq. (S4), solved for the current."""
    current = share * beam.max_depressed_current(2)
    drop = beam.depression(2, current)
    p_perp, _ = beam.momenta(drop)
    gamma = np.linspace(math.hypot(1, p_perp), beam.gamma(), 2001)[1:]
    beta_z = np.sqrt(1 - (1 + p_perp**2) / gamma**2)
    drops = (beam.gamma() - gamma) * ELECTRON_REST_VOLTAGE
    passing = 2 * math.pi * drops * beta_z / (VACUUM_IMPEDANCE * math.log(2))
    assert beam.limiting_current(2, drop) == pytest.approx(passing.max(), rel=1e-5)
    assert drop < drops[passing.argmax()] * 1.002  # on the stable side of the maximum
    if share == 1:
        assert current == pytest.approx(passing.max(), rel=1e-5)


@pytest.mark.parametrize("ratio", [0.5, 1.0])
def test_a_beam_outside_its_wall_has_no_depression(ratio):
    with pytest.raises(gyro.InputError, match="does not lie inside"):
        ElectronBeam(**tubes.TE226.beam).depression(ratio)


@given(beams, st.floats(1.01, 20), st.floats(0, 1))
def test_the_depression_is_that_of_the_slowed_beam_up_to_the_limit(beam, ratio, share):
    current = share * beam.limiting_current(ratio)
    drop = beam.depression(ratio, current)
    charge = current / beam.axial_velocity(drop)
    assert drop == pytest.approx(VACUUM_IMPEDANCE * charge * math.log(ratio) / (2 * math.pi))
    assert drop < beam.voltage


@given(beams, st.sampled_from([7, 15, 31]))
def test_every_class_has_the_same_energy_and_moves_forward(beam, count):
    for classes in (beam.classes(count), beam.classes(1)):
        assert 1 + classes.transverse**2 + classes.axial**2 == pytest.approx(beam.gamma() ** 2)
        assert min(classes.axial.min(), classes.transverse.min()) > 0
        assert classes.weights.sum() == pytest.approx(1)


def test_a_spread_that_is_lost_in_rounding_gives_one_class():
    beam = ElectronBeam(**tubes.TE226.beam, velocity_spread=5e-324)
    assert beam.classes(7).weights.tolist() == [1]


def test_the_classes_have_the_stated_spread():
    beam = ElectronBeam(**tubes.TE226.beam, velocity_spread="3 %")
    for classes in (beam.classes(8), beam.classes(31)):
        relative = classes.transverse / beam.momenta()[0] - 1
        assert classes.weights @ relative == pytest.approx(0, abs=1e-12)
        assert math.sqrt(classes.weights @ relative**2) == pytest.approx(0.03, rel=1e-3)
        assert not classes.warnings()
    assert attrs.evolve(beam, velocity_spread=0.12).classes(7).warnings()


def test_a_table_is_scaled_and_shifted_as_a_whole():
    magnet = Magnet.of(((0.0, 1.0), (0.02, 2.0), (0.03, 1.5)), scale=2, shift=0.01)
    z = [-1, 0.02, 0.035, 1]
    assert magnet.field(z) == pytest.approx([2, 3, 3.5, 3])


def test_the_beam_encloses_the_same_flux_everywhere():
    solver, z = tubes.TE62.solver(StartCurrent), np.linspace(0, 0.045, 7)
    flux = solver.magnet.field(z) * solver.beam_radius(tubes.TE62.wall, z) ** 2
    assert flux == pytest.approx(3.52 * 3.3e-3**2)


STEPPED = LinearTaper(radii=[3e-3, 3.48e-3, 3.48e-3, 4e-3], lengths=[0.01, 0.012, 0])


@pytest.mark.parametrize(
    ("tube", "message"),
    [
        (tubes.TE03.changed({"radius": "2.95 mm"}), "solver.beam.radius: the beam touches"),
        (tubes.TE03.changed(magnetic_field=[[0, 5.4], [0.02, 1.0], [0.03, 5.4]]), "touches"),
        (tubes.TE03.changed(magnetic_field=[[0, 3.0], [0.02, 5.4]]), "reflects the beam"),
        (tubes.TE03.changed(magnetic_field=[[0, 5.4], [0, 5.3]]), r"field\[1\]: .*two different"),
        (tubes.TE03.changed(magnetic_field=[[0, 0], [0.02, 5.4]]), "vanishes or changes sign"),
        (attrs.evolve(tubes.TE03, mode="TM0,3"), "modes: .* one TE mode"),
        (attrs.evolve(tubes.TE03, mode={"TE0,3": 0.5, "TE0,2": 0.5}), "one TE mode"),
        (attrs.evolve(tubes.TE03, wall=STEPPED), "abrupt step"),
    ],
)
def test_an_impossible_design_is_refused_with_its_cause(tube, message):
    with pytest.raises(gyro.InputError, match=message):
        tube.solver(StartCurrent)
