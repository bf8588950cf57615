"""Slips of units, and what passes between the stages of tapers and windows."""

import pytest
from support.tapers import cones, solve
from support.windows import stack

import gyro
from gyro_taper.line import Line
from gyro_taper.mode_matching import ModeMatching
from gyro_taper.output_line import OutputLine
from gyro_taper.solymar import Solymar
from gyro_waveguide import CircularModes, Mode
from gyro_window.gaussian_beam import GaussianBeam
from gyro_window.transfer_matrix import TransferMatrix

DISK = [(1.5e-3, 9.6, 7e-4)]
WINDOW, PIPE = stack(DISK), cones([25.4, 25.4], [10])


@pytest.mark.parametrize("solver", [TransferMatrix, OutputLine])
@pytest.mark.parametrize(
    ("geometry", "gigahertz", "keys", "message"),
    [
        (WINDOW, 0.06, {}, "solver.frequency: 60 MHz looks like a slip .* mean 60 GHz"),
        (WINDOW, 6e-8, {}, "solver.frequency: 60 Hz looks like a slip .* mean 60 GHz"),
        (WINDOW, 60, {"bandwidth": 600e9}, "solver.bandwidth: .* mean 600 MHz"),
        (stack(DISK, 25.4e-6), 60, {}, "geometry.*: .* mean 25.4 mm"),
        (WINDOW, 6, {}, "^solver.frequency: TE0,2 is cut off"),
    ],
)
def test_a_refusal_begins_with_the_slip_if_there_is_one(solver, geometry, gigahertz, keys, message):
    with pytest.raises(gyro.InputError, match=message):
        solve(geometry, "TE0,2", gigahertz, solver, **keys)


def test_slips_that_would_be_blamed_on_the_waist_the_band_or_the_frequency():
    with pytest.raises(gyro.InputError, match=r"solver.frequency: .* mean 170 GHz"):
        TransferMatrix(frequency=170e6).check(WINDOW, GaussianBeam(waist=0.01))
    with pytest.raises(gyro.InputError, match=r"layers\[0\].thickness: .* mean 60 mm"):
        solve(stack([(60, 9.6, 0)]), "TE0,2", 60, TransferMatrix, bandwidth=2e10)
    with pytest.raises(gyro.InputError, match=r"geometry: 9 m .* mean 9 mm"):
        solve(cones([7, 9e3], [70]), "TE0,2", 60)


@pytest.mark.parametrize(
    ("geometry", "gigahertz", "solver", "message"),
    [
        (stack([(1.5, 9.6, 7e-4)]), 60, TransferMatrix, "mean 1.5 mm"),
        (stack([(1.5, 9.6, 7e-4)]), 60, OutputLine, "mean 1.5 mm"),
        (stack(DISK, 25.4), 60, TransferMatrix, "mean 25.4 mm"),
        (WINDOW, 60e3, TransferMatrix, "mean 60 GHz"),
        (cones([7, 8], [7e3]), 60, Solymar, "m written for mm"),
        (Line(parts=[cones([7, 7], [5]), stack(DISK, 0.014)]), 60, OutputLine, "a diameter"),
    ],
)
def test_a_slip_that_can_be_solved_draws_an_alarm(geometry, gigahertz, solver, message):
    warning = solve(geometry, "TE0,1", gigahertz, solver).warnings[0]
    assert (type(warning), message in warning) == (gyro.Alarm, True)


@pytest.mark.parametrize("solver", [TransferMatrix, OutputLine])
def test_a_diameter_for_a_radius_is_named_between_stages(solver):
    def fed(name, radius):
        return CircularModes.from_amplitudes({Mode.parse(name): 1}, radius)

    (warning,) = solve(WINDOW, fed("TE0,2", 0.0127), 60, solver).warnings
    assert (type(warning), "a diameter" in warning) == (gyro.Alarm, True)
    with pytest.raises(gyro.InputError, match="a diameter given as a radius"):
        solve(WINDOW, fed("TE0,12", 0.0508), 60, solver)


@pytest.mark.parametrize(
    ("first", "second"), [(OutputLine, TransferMatrix), (TransferMatrix, OutputLine)]
)
def test_a_window_that_is_passed_in_two_stages_draws_an_alarm(first, second):
    parts = {OutputLine: Line(parts=[PIPE, stack(DISK, None)]), TransferMatrix: WINDOW}
    leaving = solve(parts[first], "TE0,2", 60, first).output.modes
    (warning,) = solve(parts[second], leaving, 60, second).warnings
    assert (type(warning), "counted twice" in warning) == (gyro.Alarm, True)
    assert not solve(stack([(1.6e-3, 9.6, 7e-4)]), leaving, 60, second).warnings


@pytest.mark.parametrize("solver", [Solymar, ModeMatching, OutputLine, TransferMatrix])
def test_a_wave_keeps_its_rotation(solver):
    modes = CircularModes(content="TE3,2", rotation="counter")
    geometry = PIPE if solver in (Solymar, ModeMatching) else WINDOW
    assert solve(geometry, modes, 60, solver).output.modes.rotation == "counter"


def chain(modes, *stages):
    """Return a spec whose stages, each a geometry and a solver's type, feed one another."""
    spec = {}
    for number, (geometry, solver) in enumerate(stages):
        keys = {"type": solver} | ({} if number else {"frequency": "60 GHz"})
        spec[f"s{number}"] = {"geometry": geometry, "modes": modes, "solver": keys}
        modes = f"${{s{number}.output}}"
    return {"stages": spec}


WALL = {"type": "linear-taper", "radii": ["16 mm", "16 mm"], "lengths": ["10 mm"]}
LAYER = {"thickness": "1 mm", "permittivity": 4}
STACK = {"type": "dielectric-stack", "radius": "16 mm", "layers": [LAYER]}
ANTENNA = {"type": "stair-cut-antenna", "radius": "16 mm"}


@pytest.mark.parametrize("solver", ["solymar", "mode-matching", "output-line"])
def test_validate_refuses_a_beam_that_comes_through_a_window_into_a_taper(solver):
    stages = (STACK, "transfer-matrix"), (WALL, solver)
    gyro.validate(chain("TE0,2", *stages))
    with pytest.raises(gyro.InputError, match=r"s1.*gaussian-beam"):
        gyro.validate(chain({"type": "gaussian-beam", "waist": "8 mm"}, *stages))


def test_validate_follows_a_rotating_mode_down_a_chain_to_an_antenna():
    stages = [(WALL, "solymar"), (WALL, "mode-matching"), (WALL, "output-line")]
    stages += [(STACK, "transfer-matrix"), (ANTENNA, "ray-optics")]
    gyro.validate(chain("TE0,2", *stages))
    with pytest.raises(gyro.InputError, match="s4"):
        gyro.validate(chain("TE3,2", *stages))


def test_validate_refuses_a_symmetric_mode_at_a_helical_launcher():
    stages = (WALL, "solymar"), ({"type": "helical-launcher", "radius": "16 mm"}, "ray-optics")
    with pytest.raises(gyro.InputError, match=r"s1.*does not rotate"):
        gyro.validate(chain("TE0,2", *stages))
