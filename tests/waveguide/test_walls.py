import io
import pickle

import attrs
import ezdxf
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from support.cavities import cavity

import gyro
from gyro_waveguide import Section, Wall
from gyro_waveguide.linear_taper import LinearTaper
from gyro_waveguide.smooth_taper import SmoothTaper
from gyro_waveguide.wall_profile import WallProfile

STEPPED = LinearTaper(radii=["10 mm", "12 mm", "15 mm", "15 mm"], lengths=["20 mm", 0, "10 mm"])
ROUNDED = cavity(20, (16, 14, 16), (2.5, -0.5, 3), (4, 6))
SPLINE = SmoothTaper(length=0.1, radii=[0.01, 0.016, 0.015, 0.02], shape="spline")
FILLETED = WallProfile(
    radius="3 mm",
    pieces=[
        {"length": "10 mm", "radius": "3.5 mm", "fillet": "20 mm"},
        {"length": "12 mm", "angle": 0},
        {"arc_radius": "3 mm", "angle": "80 deg"},
        {"angle": "80 deg", "radius": "8 mm"},
    ],
)
COSINE = SmoothTaper(length=0.1, radii=[0.01, 0.02, 0.015])


@attrs.frozen(kw_only=True)
class Outline(Wall):
    given: tuple

    def outline(self):
        return self.given


def section(start, end, first, last, curve=None):
    return Section(start=start, end=end, start_radius=first, end_radius=last, curve=curve)


RIPPLED = Outline(
    given=(section(0, 0.07, 0.01, 0.01, lambda z: 0.01 + 1e-4 * np.sin(200 * np.pi * z)),)
)


def test_the_radius_is_known_at_any_z_in_any_order_and_shape():
    z = np.array([[1.0, 0.01], [0.02, -1.0]])
    np.testing.assert_allclose(STEPPED.radius_at(z), [[0.015, 0.011], [0.015, 0.010]])
    assert STEPPED.radius_at(0.01).shape == ()


@given(st.lists(st.floats(0.01, 0.02), min_size=2, max_size=9))
def test_a_spline_is_the_clamped_cubic(radii):
    peer = CubicSpline(np.linspace(0, 0.1, len(radii)), radii, bc_type="clamped")
    z = np.linspace(0, 0.1, 77)
    wall = SmoothTaper(length=0.1, radii=radii, shape="spline")
    np.testing.assert_allclose(wall.radius_at(z), peer(z), rtol=1e-12)


def test_a_raised_cosine_follows_its_formula():
    z = np.linspace(0, 0.05, 11)
    np.testing.assert_allclose(COSINE.radius_at(z), 0.015 - 0.005 * np.cos(np.pi * z / 0.05))


@pytest.mark.parametrize("wall", [ROUNDED, SPLINE, COSINE])
def test_smooth_walls_state_their_true_slope_and_have_no_corner(wall):
    for each in wall.sections:
        z = each.start + each.length * np.array([0.1, 0.6])
        difference = (each.radius(z + 1e-7) - each.radius(z - 1e-7)) / 2e-7
        np.testing.assert_allclose(each.slope(z), difference, atol=1e-8)
    for before, after in zip(wall.sections, wall.sections[1:], strict=False):
        assert before.slope(before.end) == pytest.approx(after.slope(after.start), abs=1e-12)
    assert pickle.loads(pickle.dumps(wall.sections))[1].end == wall.sections[1].end


def test_rounding_moves_only_the_corners():
    sharp = attrs.evolve(ROUNDED, rounding=(0, 0))
    z = np.array([0, 0.014, 0.016, 0.018, 0.027, 0.033, 0.046])
    sag = 0.004 / 8 * (np.tan(np.radians(-0.5)) - np.tan(np.radians(2.5)))
    assert sharp.radius_at(0.016) == 0.02
    np.testing.assert_allclose(
        ROUNDED.radius_at(z) - sharp.radius_at(z), [0, 0, sag, 0, 0, 0, 0], atol=1e-15
    )


def test_roundings_may_use_up_every_straight():
    assert len(cavity(20, (3.3, 7.7, 4.4), (2, 0, 3), (6.6, 8.8)).sections) == 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LinearTaper(radii=[0.01, 0.02], lengths=[0.1, 0.1]), "lengths: has 2 entries"),
        (lambda: LinearTaper(radii=[0.01, 0.01], lengths=[0]), "no length"),
        (lambda: SmoothTaper(length=1, radii=[1e-3, 1e-3, 1], shape="spline"), "comes to -"),
        (lambda: cavity(1, (30, 10, 10), (5, 0, 3)), "comes to -1.6.* at z = 0"),
        (lambda: cavity(20, (16, 4, 16), (2, 0, 3), (4, 6)), r"rounding: .*lengths\[1\]"),
        (lambda: Outline(given=(section(0, 1, 1, 1), section(2, 3, 1, 1))).sections, "gap"),
        (lambda: Outline(given=(section(0, 1, 1, 1), section(1, 3, 2, 2))).sections, "gap"),
        (lambda: Outline(given=(section(1, 0, 1, 1),)).sections, "must rise"),
        (lambda: Outline(given=(section(0, 1, 1, np.nan),)).sections, "comes to nan"),
        (lambda: Outline(given=(section(0, 1, 1, 1, lambda z: z + 1),)).sections, "agree"),
        (lambda: Outline(given=(section(0, 1, 1, 1, lambda z: np.sqrt(z - 1)),)).sections, "nan"),
    ],
)
def test_a_wall_that_cannot_be_made_is_refused(make, message):
    with pytest.raises(gyro.InputError, match=message):
        make()


@pytest.mark.parametrize("wall", [STEPPED, ROUNDED, FILLETED, SPLINE, RIPPLED])
def test_the_exports_read_back_as_the_same_wall(wall, tmp_path):
    files = {export.name: export.content for export in wall.exports()}
    (tmp_path / "wall.csv").write_bytes(files["wall.csv"])
    again = WallProfile(file=tmp_path / "wall.csv")
    z = np.linspace(0, 0.1, 2000)
    np.testing.assert_allclose(again.radius_at(z), wall.radius_at(z), atol=1e-8, rtol=0)

    drawing = ezdxf.read(io.StringIO(files["wall.dxf"].decode()))
    assert drawing.units == ezdxf.units.MM
    assert not drawing.audit().has_errors
    pieces = [points_along(entity) for entity in drawing.query("*[layer=='wall']")]
    ends = np.array([piece[[0, -1]] for piece in pieces])
    np.testing.assert_allclose(ends[1:, 0], ends[:-1, 1], atol=1e-12, rtol=0)
    np.testing.assert_allclose(ends[[0, -1], [0, 1]], wall.polyline()[[0, -1]], atol=1e-12)
    z, radii = np.vstack([piece[1:-1] for piece in pieces if np.ptp(piece[:, 0])]).T
    assert abs(radii - wall.radius_at(z)).max() < 1e-7
    assert len(pieces) <= max(len(wall.polyline()) / 4, len(wall.sections))


def points_along(entity):
    """Return points of a LINE or an ARC in metres, in the order of z."""
    if entity.dxftype() == "LINE":
        return np.linspace(entity.dxf.start.xyz, entity.dxf.end.xyz, 21)[:, :2] / 1e3
    points = np.array([point.xyz[:2] for point in entity.vertices(entity.angles(21))]) / 1e3
    return points[np.argsort(points[:, 0])]


def drawn(wall):
    (export,) = (export for export in wall.exports() if export.name == "wall.dxf")
    return ezdxf.read(io.StringIO(export.content.decode())).query("*[layer=='wall']")


def test_a_cavity_is_drawn_as_the_lines_and_arcs_that_were_asked_for():
    pieces = drawn(FILLETED)
    assert [piece.dxftype() for piece in pieces] == ["LINE", "ARC", "LINE", "ARC", "LINE"]
    fillet, bend = (arc.dxf for arc in pieces.query("ARC"))
    assert (fillet.radius, fillet.center.y) == pytest.approx((20, 3.5 - 20), rel=1e-9)
    assert (bend.radius, *bend.center.vec2) == pytest.approx((3, 22, 3.5 + 3), rel=1e-9)
    assert (bend.start_angle, bend.end_angle) == pytest.approx((270, 350))


def test_points_on_one_straight_line_are_drawn_as_one_line():
    assert len(drawn(LinearTaper(radii=[0.01, 0.011, 0.012, 0.012], lengths=[0.01] * 3))) == 2


def test_the_arcs_of_a_curve_meet_without_a_corner():
    z, radii, turns = SPLINE.lines_and_arcs().T
    chords = np.arctan2(np.diff(radii), np.diff(z))
    leaving, arriving = chords - turns[:-1] / 2, chords + turns[:-1] / 2
    assert abs(leaving[1:] - arriving[:-1]).max() < 1e-4  # not 0 where a flat arc became a line


def test_a_wall_is_cut_at_planes_and_a_step_there_is_drawn_once():
    before, after = STEPPED.lines_and_arcs(0.01, 0.02), STEPPED.lines_and_arcs(0.02)
    np.testing.assert_allclose(1e3 * before, [[10, 11, 0], [20, 12, 0]])
    np.testing.assert_allclose(1e3 * after, [[20, 12, 0], [20, 15, 0], [30, 15, 0]])
    arc = ROUNDED.sections[1]
    halves = ROUNDED.lines_and_arcs(arc.start, (arc.start + arc.end) / 2)
    assert halves[:, 2] == pytest.approx([np.radians(-1.5), 0], rel=1e-3)


def test_exports_are_the_same_each_time_and_any_wall_is_drawn():
    assert STEPPED.exports() == STEPPED.exports()
    (plot,) = RIPPLED.figures()
    assert np.ptp(plot.curves[0].y) == pytest.approx(2e-4, rel=1e-2)


def test_roughness_without_a_conductivity_is_refused():
    with pytest.raises(gyro.InputError, match="add a conductivity"):
        attrs.evolve(STEPPED, roughness=1e-6)
