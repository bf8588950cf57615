"""The thresholds of travelling-wave tubes and of coaxial cavities.

The outside figures come from a separate program, which shoots the linearised equations over each
mode's whole band. The second method is gyro's nonlinear solver, which pushes electrons.
"""

import attrs
import pytest
from support import threshold_tubes as tubes

import gyro
from gyro_beam._competition import TubeThresholds
from gyro_beam._linear import threshold_search
from gyro_beam._steady import BeamDrivenMode, find_threshold
from gyro_beam.kedr import Kedr
from gyro_beam.start_current import StartCurrent
from gyro_waveguide.linear_taper import LinearTaper

COPPER = 5.814e7


def tube_with_tapers(radii_mm, lengths_mm, conductivity, beam, field):
    """Return a TE1,1 pipe between two cones and wider pipes; the lengths run from either end."""
    (wide, narrow), (pipe, cone, middle) = radii_mm, lengths_mm
    wall = LinearTaper(
        radii=[1e-3 * radius for radius in (wide, wide, narrow, narrow, wide, wide)],
        lengths=[1e-3 * length for length in (pipe, cone, middle, cone, pipe)],
        conductivity=conductivity,
    )
    return tubes.Tube(wall, "TE1,1", beam, {"magnetic_field": field, "coupling": "single-mode"})


def lossy_between(start, fading, end, conductivity):
    return [[start, COPPER], [start, conductivity], [fading, conductivity], [end, COPPER]]


BEAM = {"voltage": "100 kV", "current": "3.5 A", "pitch_factor": 0.85, "radius": "0.9 mm"}
UNLOADED = tube_with_tapers((2.76, 2.654), (10, 12.7, 120), COPPER, BEAM, 1.27)
LOSSY = tube_with_tapers(
    (2.76, 2.654),
    (10, 12.7, 240),
    lossy_between(0.0227, 0.2027, 0.2227, 1615),
    BEAM | {"velocity_spread": "7 %"},
    1.27,
)
HALF_LOSSY = tube_with_tapers(
    (3.175, 2.659),
    (20, 22.7, 174.6),
    lossy_between(0.0427, 0.12, 0.14, 3876),
    BEAM | {"voltage": "99.45 kV", "current": "2 A", "radius": "0.93065 mm"},
    1.2687,
)
PIPE = tubes.Tube(
    LinearTaper(radii=[2.654e-3] * 2, lengths=[0.06], conductivity=COPPER),
    "TE1,1",
    BEAM | {"current": "1.2 A", "pitch_factor": 1, "radius": "0.9289 mm"},
    {"magnetic_field": 1.45, "coupling": "single-mode"},
)


def search_of(tube):
    return TubeThresholds(tube=tube.solver(StartCurrent), wall=tube.wall, mode=tube.modes.main)


def test_the_lossy_amplifier_starts_far_above_cutoff_and_at_the_second_harmonic():
    """All four figures are outside ones. Cutoff is at 33.1 GHz."""
    search = search_of(LOSSY)
    (own,), rival = search.working(10.5, 1), search.nearest_rival(None, 10.5)
    assert str(rival.family) == "TE2,1 s=2"
    assert [own.current, rival.current] == pytest.approx([7.791, 5.821], rel=0.003)
    assert [own.frequency, rival.frequency] == pytest.approx([35.64e9, 55.98e9], abs=6e6)


@pytest.mark.parametrize("index", [1, "auto"])
@pytest.mark.parametrize(
    ("tube", "own", "rival"),
    [(UNLOADED, 3.203, 0.3086), (HALF_LOSSY, 2.969, 1.092)],
    ids=["copper", "half lossy"],
)
def test_start_current_gives_the_outside_thresholds_of_an_amplifier(tube, own, rival, index):
    metrics = tube.solve(StartCurrent, axial_index=index, rows=2).metrics
    first, *others = metrics["rivals"]
    assert (first["mode"], first["harmonic"]) == ("TE2,1", 2)
    assert first["start_current"] == pytest.approx(rival, rel=0.003)
    of_te11 = metrics if index == "auto" else others[0]
    assert of_te11["start_current"] == pytest.approx(own, rel=0.005)


def test_pushed_electrons_start_the_rival_behind_a_lossy_section_at_the_same_current():
    rival = search_of(HALF_LOSSY).nearest_rival(None, 6)
    search = search_of(attrs.evolve(HALF_LOSSY, mode="TE2,1").changed(harmonic=2))
    wave = BeamDrivenMode(search.circuit, rival, *search.profile(rival))
    pushed = find_threshold(search.tube, wave, tolerance=0.003)
    assert pushed.current == pytest.approx(rival.current, rel=0.005)
    assert pushed.frequency == pytest.approx(rival.frequency, rel=2e-5)


def test_the_bounds_and_the_bands_lose_no_threshold_of_a_lossy_tube(monkeypatch):
    search = search_of(HALF_LOSSY)

    def wavenumbers_under_5_amperes():
        candidates = search.candidates([search.tube], 6)
        (rough,) = candidates.all_thresholds()
        refined = (candidates.refine(each, candidates.beams[0]) for each in rough)
        return sorted(each.k for each in refined if each.current < 5)

    bounded = wavenumbers_under_5_amperes()
    monkeypatch.setattr(threshold_search, "_ESTIMATE_MARGIN", 1e6)  # no family is ruled out
    monkeypatch.setattr(threshold_search, "CURRENT_RATIO", 1.3)
    monkeypatch.setattr("gyro_beam._linear.families._HIGH_GAIN", 0.1)  # all get their whole band
    monkeypatch.setattr("gyro_beam._linear.families._LEAST_LOOP_GAIN", 0.0)  # and keep it
    assert len(bounded) > 20
    assert bounded == pytest.approx(wavenumbers_under_5_amperes(), rel=1e-4)


@pytest.mark.parametrize(("field", "current"), [(1.45, 0.2997), (1.65, 0.7986), (1.95, 1.376)])
def test_start_current_needs_no_cold_resonance(field, current):
    """The currents are outside figures."""
    solution = PIPE.solve(StartCurrent, magnetic_field=field, rows=1)
    assert solution.metrics["start_current"] == pytest.approx(current, rel=0.01)
    assert solution.metrics["axial_index"] is None
    assert any("no cold resonance" in warning for warning in solution.warnings)


@pytest.mark.parametrize("field", [1.28, 1.29, 1.3])
def test_a_rival_that_the_beam_holds_below_cutoff_is_found(field):
    pipe = PIPE.changed(magnetic_field=field)
    rival = search_of(attrs.evolve(pipe, mode="TE2,1").changed(harmonic=2)).nearest_rival(2, 30)
    assert str(rival.family) == "TE1,1"
    assert rival.frequency < pipe.modes.main.cutoff_frequency(pipe.wall.input_radius)
    (over_whole_band,) = search_of(pipe).working(30, 1)
    assert rival.current == pytest.approx(over_whole_band.current, rel=0.003)


def test_a_pipe_in_which_nothing_starts_still_has_its_tuning_plotted():
    """Near 100 A the phase of D turns by 2π between two rows, which must not pass for a zero."""
    solver = PIPE.solver(StartCurrent, magnetic_field=1.1, field_range=[1.1, 1.45], points=2)
    solution = solver.solve(PIPE.wall, PIPE.modes)
    assert solution.metrics["start_current"] is None
    assert any("No start current" in warning for warning in solution.warnings)
    (plot,) = solver.figures(PIPE.wall, PIPE.modes, solution)
    assert plot.curves[0].y[1] == pytest.approx(0.2997, rel=0.003)


def test_an_axial_index_is_refused_where_there_is_no_resonance():
    with pytest.raises(gyro.SolverError, match="no resonance"):
        PIPE.solve(StartCurrent, axial_index=1)


def with_insert(tube, **insert):
    return attrs.evolve(tube, wall=attrs.evolve(tube.wall, insert=insert))


ROD = [["0 mm", "1.1 mm"], ["36 mm", "0.9 mm"]]
SLOTS = {"count": 24, "width": "0.08 mm", "depth": "0.4 mm"}


@pytest.mark.parametrize("slots", [None, SLOTS], ids=["smooth", "slotted"])
def test_each_rival_in_a_coaxial_cavity_starts_where_pushed_electrons_start_it(slots):
    tube = with_insert(tubes.TE03, radius=ROD, conductivity=5e6, slots=slots)
    tube = attrs.evolve(tube, mode="TE5,2").changed(magnetic_field="5.6 T", voltage_depression=True)
    rivals = tube.solve(StartCurrent, rows=14).metrics["rivals"]
    resonant = [row for row in rivals if row["axial_index"] in (1, 2)][:3]
    assert len(resonant) > 1
    for row in resonant:
        keys = {name: row[name] for name in ("rotation", "harmonic", "axial_index")}
        rival = attrs.evolve(tube, mode=row["mode"]).changed({"current": "1 mA"}, **keys)
        followed = rival.solve(Kedr).metrics["start_current"]
        assert row["start_current"] == pytest.approx(followed, rel=0.01)


def test_a_wire_on_the_axis_leaves_the_thresholds_of_the_hollow_cavity():
    hollow = tubes.TE03.changed(rows=3, max_harmonic=1)
    expected = hollow.solve(StartCurrent).fields.thresholds
    found = with_insert(hollow, radius="2 um").solve(StartCurrent).fields.thresholds
    assert [each.family for each in found] == [each.family for each in expected]
    assert [each.current for each in found] == pytest.approx([t.current for t in expected], 0.003)
