"""A slip of unit, harmonic or rotation is named first, by both solvers, whatever follows it."""

import attrs
import pytest
from support.threshold_tubes import TE02, TE03, TE62, THIRD_HARMONIC, cavity

import gyro
from gyro_beam.kedr import Kedr
from gyro_beam.start_current import StartCurrent
from gyro_waveguide import CircularModes, Mode

QUICK = {
    Kedr: {"tolerance": 0.2},
    StartCurrent: {"points": 2, "rows": 1, "max_current": "1 mA"},
}
both_solvers = pytest.mark.parametrize("kind", QUICK)


def first_message(tube, kind):
    """Return the refusal, or else the first warning, which must be an Alarm."""
    try:
        first = tube.solve(kind, **QUICK[kind]).warnings[0]
    except gyro.InputError as error:
        return error.faults[0].message
    assert isinstance(first, gyro.Alarm)
    return first


SLIPS = {
    "kG written as T": TE03.changed(magnetic_field="54.05 T", coupling="multi-mode"),
    "T written as kG": TE03.changed(magnetic_field="5.405 kG"),
    "T written as mT": TE03.changed(magnetic_field="5.405 mT"),
    "harmonic: 2 was meant": TE02.changed(harmonic=1),
    "harmonic: 1 was meant": TE03.changed(harmonic=2),
    "harmonic: 3 was meant": THIRD_HARMONIC.changed(harmonic=2),
    "kV written as V": TE03.changed({"voltage": "65 V"}, voltage_depression=True),
    "was 1.5 A meant": TE02.changed({"current": "1500 A"}, voltage_depression=True),
    "diameters were given as radii": attrs.evolve(TE03, wall=cavity(6.96, [12, 12, 12], [2, 3])),
    "radii were given as diameters": attrs.evolve(TE03, wall=cavity(1.74, [12, 12, 12], [2, 3])),
    "only the value of one end": TE03.changed(magnetic_field=[[1.0, 5.405], [1.1, 5.5]]),
    "Check the field, the harmonic, the mode": TE03.changed(magnetic_field="3.7 T"),
}


@both_solvers
@pytest.mark.parametrize("words", SLIPS)
def test_a_slip_is_named_before_what_it_causes(kind, words):
    assert words in first_message(SLIPS[words], kind).split("As it stands")[0]


def test_a_beams_diameter_and_a_falling_field_are_told_apart():
    assert "`diameter`" in first_message(TE03.changed({"radius": "3.64 mm"}), Kedr)
    falling = TE03.changed(magnetic_field=[[0, 5.4], [0.03, 5.4], [0.036, 0.54]])
    assert "has fallen to 0.1 times" in first_message(falling, Kedr)


@pytest.mark.parametrize("tube", [TE02, TE03, THIRD_HARMONIC, TE03.changed(magnetic_field=6.2)])
def test_a_tube_near_resonance_is_accused_of_no_slip(tube):
    assert not any("cyclotron" in warning for warning in tube.solve(Kedr, tolerance=0.2).warnings)


@both_solvers
def test_a_fed_wave_that_turns_the_other_way_is_warned_of(kind):
    solver = TE62.solver(kind, coupling="single-mode", **QUICK[kind])
    for rotation in ("co", "counter", None):
        fed = CircularModes.from_amplitudes({Mode("TE", 6, 2): 1}, 6e-3, rotation)
        warnings = solver.solve(TE62.wall, fed).warnings
        assert any("rotation: counter" in each for each in warnings) == (rotation == "counter")


def test_the_output_wave_turns_as_the_beam_drives_it():
    tube = TE62.changed({"current": "6 A", "radius": "4.4 mm"}, magnetic_field="3.57 T")
    wave = tube.solve(Kedr, rotation="counter", coupling="single-mode").output
    assert wave.modes.rotation == "counter"
    assert Kedr.expected_modes(tube.modes).main == wave.modes.main


@both_solvers
def test_a_third_index_in_the_name_is_the_axial_index(kind):
    tube = TE03.changed(magnetic_field=5.6, **QUICK[kind])
    named = attrs.evolve(tube, mode="TE0,3,2")
    start = named.solve(kind).metrics["start_current"]
    assert start == tube.solve(kind, axial_index=2).metrics["start_current"]
    assert start != tube.solve(kind).metrics["start_current"]
    with pytest.raises(gyro.InputError, match="has the axial index 2"):
        named.solver(kind, axial_index=1)
    with pytest.raises(gyro.InputError, match="both choose"):
        named.solver(kind, frequency="140 GHz")


def test_validate_refuses_a_circular_tm_wave_into_a_tube():
    wall = {"type": "linear-taper", "radii": ["8 mm", "9 mm"], "lengths": ["20 mm"]}
    beam = {"voltage": "25 kV", "current": "1 A", "pitch_factor": 1.4, "radius": "3.6 mm"}

    def chain(mode, tube):
        pipe = {"type": "solymar", "frequency": "28 GHz"}
        first = {"geometry": wall, "modes": mode, "solver": pipe}
        return {"stages": {"a": first, "b": first | {"modes": "${a.output}", "solver": tube}}}

    for tube in ({"type": "kedr", "beam": beam, "magnetic_field": "1 T"}, {"type": "cold-cavity"}):
        gyro.validate(chain("TE0,1", tube))
        with pytest.raises(gyro.InputError, match=r"stages\.b\.modes: .*TE"):
            gyro.validate(chain("TM0,1", tube))
