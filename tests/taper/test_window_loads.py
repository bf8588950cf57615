"""The heat and stress of the windows in a line, and how a line's window is drawn."""

import math

import attrs
import numpy as np
import pytest
from pytest import approx
from support.tapers import cones, solve
from support.windows import stack

import gyro
from gyro import testing
from gyro_taper.line import Line
from gyro_taper.output_line import OutputLine
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.geometry import EnteringWaves, WindowConditions
from gyro_window._evaluation import in_line
from gyro_window.transfer_matrix import TransferMatrix

RADIUS = 0.016
EDGE = {"power": 1e3, "cooling": "edge"}
FACE = {"power": 1e3, "cooling": "face", "heat_transfer": 1e4}
MIXTURE = {"TE1,2": 0.5, "TM1,2": {"power": 0.3, "phase": "200 deg"}, "TE0,2": 0.2}
COOLANT = {"thickness": 1e-3, "material": "fc-75"}
SOLID = {"state": "solid"}


def disk(thickness, permittivity=9.6, loss_tangent=1e-3, conductivity=30):
    electrical = {"permittivity": permittivity, "loss_tangent": loss_tangent}
    return electrical | {"thickness": thickness, "thermal_conductivity": conductivity}


def rises(geometry, modes, solver=OutputLine, gigahertz=60, **keys):
    return solve(geometry, modes, gigahertz, solver, **keys).metrics["temperature_rise"]


@pytest.mark.parametrize("method", ["solymar", "mode-matching"])
@pytest.mark.parametrize("cooling", [EDGE, FACE], ids=["edge", "face"])
def test_a_line_of_one_window_equals_transfer_matrix(cooling, method):
    window = stack([disk(2e-3), COOLANT, disk(1e-3, 3.8)], RADIUS)
    keys = cooling | {"pressure": 1e5, "mounting": "clamped"}
    alone = solve(window, MIXTURE, 60, TransferMatrix, **keys)
    for geometry in (window, Line(parts=[window, cones([16, 16], [25])])):
        found = solve(geometry, MIXTURE, 60, OutputLine, method=method, **keys)
        for name in ("temperature_rise", "bending_stress"):
            assert found.metrics[name] == [x and approx(x, rel=1e-7) for x in alone.metrics[name]]
        assert found.warnings == alone.warnings


@pytest.mark.parametrize("method", ["solymar", "mode-matching"])
def test_a_window_is_heated_by_what_the_next_one_reflects(method):
    first, second = [disk(1e-3, 3.8, conductivity=1.4), disk(0.7e-3)], disk(2e-3)
    line = Line(parts=[stack(first, RADIUS), cones([16, 16], [7]), stack([second], None)])
    # As one stack with a gap, the same fields come from a single incident wave.
    one = rises(stack([*first, (7e-3, 1, 0), second], RADIUS), MIXTURE, TransferMatrix, **EDGE)
    assert rises(line, MIXTURE, method=method, **EDGE) == approx([*one[:2], one[3]], rel=1e-6)
    assert rises(stack(first, RADIUS), MIXTURE, **EDGE)[0] != approx(one[0], rel=0.1)


def test_the_modes_of_a_taper_interfere_in_the_disk_as_in_a_later_stage():
    # This disk reflects next to nothing, so the two parts may also be solved one after the other.
    taper, window = cones([7, 16, 16], [50, 60]), stack([disk(1e-3, 1.0001) | SOLID], RADIUS)
    arriving = solve(taper, "TE1,2", 60, power=1e3, tolerance=1e-6).output
    staged = rises(window, arriving.modes, TransferMatrix, **FACE | {"power": arriving.power})
    assert rises(Line(parts=[taper, window]), "TE1,2", **FACE) == approx(staged, rel=2e-3)
    assert rises(window, "TE1,2", **FACE) != approx(staged, rel=0.1)


def test_both_methods_agree_on_a_disk_that_touches_a_cone():
    line = Line(parts=[cones([5, 9], [10]), stack([disk(1e-3, 3.8)], None)])
    found = [
        rises(line, "TE1,1", gigahertz=35, method=method, tolerance=1e-3, **FACE)
        for method in ("solymar", "mode-matching")
    ]
    assert found[0] == approx(found[1], rel=4e-3)


@pytest.mark.parametrize("name", ["TE0,9", "TM0,9"])
def test_evanescent_waves_from_both_sides_leave_the_heat_of_their_power_flow(name):
    # A disk that conducts very well has one temperature, P/(π a² H).
    window, mode = stack([disk(3e-4, 2, conductivity=1e6)], RADIUS), Mode.parse(name)
    entering = np.array([0.6, 0.3 - 0.5j])
    lost = (entering.conj() @ window.scatter([mode], 60e9, RADIUS).absorption[0, 0] @ entering).real
    conditions = WindowConditions(60e9, 1.0, "face", 1.0, None, "clamped")
    loads = window.loads(conditions, RADIUS, EnteringWaves([mode], entering[:1], entering[1:]))
    assert mode.cutoff_frequency(RADIUS) > 60e9
    assert loads.temperature_rise == approx([lost / (math.pi * RADIUS**2)], rel=1e-4)


def test_a_hot_window_is_named_and_its_material_is_noted_once():
    hot = stack([{"thickness": 2e-3, "material": "bn"}], None)
    line = Line(parts=[cones([16, 16], [5]), Line(parts=[hot]), cones([16, 16], [5]), hot])
    solver = OutputLine(frequency=60e9, power=1e6, cooling="edge", pressure=1e5)
    warnings = testing.check_solver(solver, line, CircularModes(content="TE0,2")).warnings
    places = [each.partition(":")[0] for each in warnings if isinstance(each, gyro.Alarm)]
    assert places == ["geometry.parts[1].parts[0]", "geometry.parts[3]"]
    assert [type(each) for each in warnings].count(gyro.Note) == 1


def test_a_missing_value_is_refused_at_its_place_in_the_line():
    line = Line(parts=[cones([16, 16], [5]), stack([disk(1e-3), (1e-3, 4, 0)], None)])
    with pytest.raises(gyro.InputError, match=r"geometry.parts\[1\].layers\[1\]: .*conductivity"):
        OutputLine(frequency=60e9, **EDGE).check(line, CircularModes(content="TE0,2"))
    with pytest.raises(gyro.InputError, match="film coefficient"):
        OutputLine(frequency=60e9, cooling="face")


@attrs.frozen
class PlainTwoPort(gyro.Geometry):
    type_name = "plain-two-port"
    radius, thicknesses = RADIUS, (1e-3,)

    def scatter(self, modes, frequency, radius):
        return stack([disk(1e-3)]).scatter(modes, frequency, radius)


@pytest.mark.parametrize(
    ("geometry", "keys", "message"),
    [
        (cones([16, 16], [5]), EDGE, "no window"),
        (stack([disk(1e-3)]), {"cooling": "edge"}, "add solver.power"),
        (PlainTwoPort(), EDGE, "gives no heat or stress"),
    ],
)
def test_a_temperature_that_cannot_be_found_is_null_with_the_reason(geometry, keys, message):
    solution = solve(geometry, "TE0,2", 60, OutputLine, **keys)
    assert solution.metrics["temperature_rise"] is None
    assert [message in warning for warning in solution.warnings] == [True]


def test_a_lossless_disk_stays_cold():
    assert rises(stack([disk(1e-3, loss_tangent=0), (1e-3, 1, 0)]), "TE0,2", **EDGE) == [0, None]


def test_heat_that_is_left_out_or_unconverged_draws_an_alarm(monkeypatch):
    line = Line(parts=[cones([7, 16], [30]), stack([disk(1e-3)], None)])
    monkeypatch.setattr(in_line, "MAX_HEATING_MODES", 1)
    monkeypatch.setattr("gyro_taper._solver.loads._TOLERANCE", 1e-13)
    monkeypatch.setattr("gyro_taper._methods.CoupledModes.last_level", 2)
    alarms = " ".join(solve(line, "TE0,2", 60, OutputLine, **EDGE).warnings)
    assert ("leaves out" in alarms, "temperature_rise may be off" in alarms) == (True, True)


def test_a_window_is_drawn_with_the_radius_that_it_has_in_the_line():
    line = Line(parts=[cones([7, 31.75], [50]), stack([(2.51e-3, 4.7, 0)], None)])
    (section,) = (figure for figure in line.figures() if figure.name == "part_1_stack")
    assert [np.nanmax(curve.y) for curve in section.curves] == approx([0.03175] * 2)
    assert stack([(2.51e-3, 4.7, 0)], None).figures()[0].y.unit == ""
