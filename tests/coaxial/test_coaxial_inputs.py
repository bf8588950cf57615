"""What is refused with an insert, and the drawings that show one."""

import io

import attrs
import ezdxf
import numpy as np
import pytest
from pytest import approx
from support.coaxial import SLOTTED_170_GHZ

import gyro
from gyro._registry import registry

SLOTS = {"count": 75, "width": "0.35 mm", "depth": "0.44 mm"}
WALL = {
    "type": "linear-taper",
    "radii": ["28.4 mm", "29.55 mm", "29.55 mm", "30.86 mm"],
    "lengths": ["22 mm", "16 mm", "30 mm"],
    "insert": {"radius": [["0 mm", "8.5 mm"], ["68 mm", "7.3 mm"]], "slots": SLOTS},
}
BEAM = {"voltage": "90 kV", "current": "75 A", "pitch_factor": 1.3, "radius": "10 mm"}
KEDR = {"type": "kedr", "beam": BEAM, "magnetic_field": "6.86 T"}
COLD = {"type": "cold-cavity"}


def refusal(solver=COLD, geometry=WALL, modes="TE34,19"):
    with pytest.raises(gyro.InputError) as caught:
        gyro.validate({"geometry": geometry, "modes": modes, "solver": solver})
    return str(caught.value)


@pytest.mark.parametrize(
    ("insert", "words"),
    [
        ({"radius": "29 mm"}, "insert.radius: the insert touches the wall: at z = 0 mm"),
        # Both conductors' own corners are clear of each other; the rod's is not clear of a cone.
        ({"radius": [["9 mm", "8 mm"], ["11 mm", "29 mm"], ["13 mm", "8 mm"]]}, "at z = 11 mm"),
        ({"radius": [["68 mm", "7 mm"], ["0 mm", "8 mm"]]}, "radius[1]: z goes from 68 mm to 0"),
        ({"radius": [["1 m", "8 mm"], ["2 m", "7 mm"]]}, "give them in the wall's z"),
        ({"radius": "4.5 mm", "slots": SLOTS}, "insert.slots: the slots run into each other"),
        ({"radius": "8 mm", "slots": SLOTS | {"depth": "9 mm"}}, "run into each other"),
    ],
)
def test_an_insert_that_cannot_be_made_is_refused(insert, words):
    assert words in refusal(geometry=WALL | {"insert": insert})


def test_only_the_solvers_that_model_an_insert_take_one():
    solvers = [each for each in registry().load_all()[0] if issubclass(each, gyro.Solver)]
    takers = {solver.type_name for solver in solvers if "insert" in solver.opts_in}
    assert takers == {"cold-cavity", "cavity-reflection", "kedr", "start-current", "start-up"}


@pytest.mark.parametrize("name", ["solymar", "mode-matching", "output-line"])
def test_a_solver_that_would_ignore_the_insert_refuses_it(name):
    message = refusal({"type": name, "frequency": "180 GHz"})
    assert f"geometry.insert: the solver {name} would ignore the insert" in message


def test_a_line_refuses_an_insert_also_as_a_load():
    line = {"type": "line", "parts": [WALL]}
    solver = {"type": "output-line", "frequency": "180 GHz"}
    assert "none of its walls can have an insert" in refusal(solver, line)
    assert "none of its walls can have an insert" in refusal(KEDR | {"load": line})


@pytest.mark.parametrize("solver", [COLD, KEDR, KEDR | {"type": "start-current"}])
def test_one_mode_is_the_default_and_coupled_modes_are_refused(solver):
    gyro.validate({"geometry": WALL, "modes": "TE34,19", "solver": solver})
    assert "solver.coupling: a wall with an" in refusal(solver | {"coupling": "multi-mode"})


@pytest.mark.parametrize(
    ("beam", "keys", "least"),
    [
        # The Larmor radius is 0.122 mm, and the insert is thickest at the wall's first point.
        ({"radius": "8.6 mm"}, {}, "8.62"),
        ({"radius": "0 mm"}, {}, "8.62"),
        ({"radius": "8.8 mm", "thickness": "0.4 mm"}, {}, "8.82"),
        # A rising field draws the beam in: 7.3 mm × √1.5, and the Larmor radius.
        (
            {"radius": "8.8 mm", "pitch_factor": 1},
            {"magnetic_field": [["38 mm", "6.86 T"], ["68 mm", "10.29 T"]]},
            "9.0",
        ),
    ],
)
def test_a_beam_that_strikes_the_insert_is_told_the_radius_that_clears_it(beam, keys, least):
    message = refusal(KEDR | keys | {"beam": BEAM | beam})
    assert "the beam strikes the insert" in message and f"radius above {least}" in message


def test_the_drawings_show_the_insert_and_its_slots():
    files = {export.name: export.content.decode() for export in SLOTTED_170_GHZ.exports()}
    side, section = (
        ezdxf.read(io.StringIO(files[name])).modelspace()
        for name in ("wall.dxf", "insert_section.dxf")
    )
    for layer, depth in (("insert", 0), ("slot_floors", 0.44)):
        lines = side.query(f'LINE[layer=="{layer}"]')
        ends = [*lines[0].dxf.start.vec2, *lines[-1].dxf.end.vec2]
        assert ends == approx([0, 8.524 - depth, 68, 7.337 - depth])
    ridges, slot_lines = section.query("ARC"), section.query("LINE")
    assert (len(ridges), len(slot_lines)) == (75, 3 * 75)
    for arc in ridges:
        assert [*arc.dxf.center.vec2, arc.dxf.radius] == approx([0, 0, 8.524], abs=1e-6)
    assert slot_lines[1].dxf.start.distance(slot_lines[1].dxf.end) == approx(0.35)
    rows = np.loadtxt(io.StringIO(files["insert.csv"]), delimiter=",", skiprows=1)
    assert rows[[0, -1]] == approx(np.array([[0, 8.524], [68, 7.337]]))

    (plot,) = SLOTTED_170_GHZ.figures()
    assert [curve.label for curve in plot.curves] == ["wall", "insert", "slot floors"]
    hollow = attrs.evolve(SLOTTED_170_GHZ, insert=None)
    assert [export.name for export in hollow.exports()] == ["wall.csv", "wall.dxf"]
