import io
import math

import ezdxf
import numpy as np
import pytest
from support.antennas import WADA_FREQUENCY, wada
from support.direct_sum import ETA

from gyro_antenna._radiation import SymmetricCurrent, X, Z, intensity
from gyro_antenna._report.map_currents import MapCurrents
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.physical_optics import PhysicalOptics
from gyro_antenna.ray_optics import RayOptics
from gyro_waveguide import CircularModes

MODE = CircularModes(content="TE0,1")
PLANES = [
    {"center": [0, 0, 0.19], "normal": [1, 0, 0], "size": [0.3, 0.2], "points": 101},
    {"center": [0.06, 0, 0.14], "normal": [0, -3, 0], "size": [0.05, 0.04], "points": 11},
    {"center": [0, 0, 0.19], "normal": [1, 2, 3], "size": [0.05, 0.04], "points": 3},
]


def report(solver, antenna):
    solution = solver.solve(antenna, MODE)
    figures = {figure.name: figure for figure in solver.figures(antenna, MODE, solution)}
    files = {file.name: file.content for file in solver.exports(antenna, MODE, solution)}
    return solution.metrics, figures, files


@pytest.fixture(scope="module")
def focused():
    return report(PhysicalOptics(frequency=WADA_FREQUENCY, power=1e3, field_planes=PLANES), wada())


def brightest_pixel(figure):
    row, column = np.unravel_index(np.nanargmax(figure.values), figure.values.shape)
    return figure.xs[column], figure.ys[row]


def test_the_maps_agree_with_the_metrics(focused):
    metrics, figures, _ = focused
    spot = figures["spot"]
    assert 0.5 in spot.contours
    for axis, name, profile in (
        (spot.xs, "spot_width_h", spot.values[len(spot.ys) // 2]),
        (spot.ys, "spot_width_e", spot.values[:, len(spot.xs) // 2]),
    ):
        step = axis[1] - axis[0]
        assert step * np.sum(profile >= 0.5) == pytest.approx(metrics[name], abs=1.01 * step)
    x, _, z = metrics["brightest_point"]
    assert brightest_pixel(figures["focal_region"]) == pytest.approx((z, x), abs=1e-3)
    assert brightest_pixel(figures["first_mirror_beam"])[1] == pytest.approx(0.0794, abs=3e-3)
    assert figures["antenna_power"].values[-1] == pytest.approx(metrics["share_on_parabola"])


def test_the_far_fields_main_lobe_follows_the_rays(focused):
    curve = focused[1]["far_field"].curves[0]
    assert curve.x[np.argmax(curve.y)] == pytest.approx(0.69938, abs=0.34486 / 2)


def test_the_drawn_rays_pass_through_the_focus(focused):
    rays = [curve for curve in focused[1]["antenna_side"].curves if curve.label == "Rays"]
    assert len(rays) == 7
    for ray in rays:
        assert np.interp(0, ray.y[:-3:-1], ray.x[:-3:-1]) == pytest.approx(0.18807, abs=1e-5)


def table(content):
    rows = np.loadtxt(io.BytesIO(content), delimiter=",", skiprows=1)
    return rows[:, :3], rows[:, 3:].copy().view(complex)


def test_an_exported_plane_carries_the_power_that_the_parabola_reflects(focused):
    metrics, figures, files = focused
    points, field = table(files["plane_1_field.csv"])
    assert np.all(points[:, 0] == 0)
    assert figures["plane_1"].values.ravel() == pytest.approx(
        np.sum(abs(field) ** 2, axis=1) / (2 * ETA), rel=1e-5
    )
    # Each plane wave of the spectrum carries its power across the plane by its own cosine.
    spectrum = np.fft.fft2(field.reshape(101, 101, 3), axes=(0, 1))
    sine_y, sine_z = (8.445e-3 * np.fft.fftfreq(101, step) for step in (2e-3, 3e-3))
    cosine = np.sqrt(np.maximum(0, 1 - sine_y[:, None] ** 2 - sine_z**2))
    watts = np.sum(abs(spectrum) ** 2 * cosine[..., None]) * 6e-6 / 101**2 / (2 * ETA)
    assert watts == pytest.approx(1e3 * metrics["share_on_parabola"], rel=0.03)


def test_planes_lie_where_they_are_asked_for_and_leave_out_the_metal(focused):
    _, figures, files = focused
    side = figures["plane_2"]
    assert (side.x.label, side.y.label) == ("z", "x")
    assert 0 < np.isnan(side.values).sum() == 121 - len(table(files["plane_2_field.csv"])[0]) < 121
    offsets = table(files["plane_3_field.csv"])[0] - [0, 0, 0.19]
    assert offsets @ [1, 2, 3] == pytest.approx(np.zeros(9), abs=1e-6)
    assert math.dist(offsets[0], offsets[-1]) == pytest.approx(math.hypot(0.05, 0.04), rel=1e-5)


def section(content):
    drawing = ezdxf.read(io.StringIO(content.decode()))
    return np.array(drawing.modelspace().query("*[layer=='MIRROR']")[0].get_points("xy"))


def test_the_sections_are_the_conics_in_millimetres(focused):
    ellipse = section(focused[2]["ellipse.dxf"])
    chords = (ellipse[1:] + ellipse[:-1]) / 2
    focal_distances = np.hypot(*chords.T) + np.hypot(*(chords - [100, 0]).T)
    assert focal_distances == pytest.approx(48.75 + math.hypot(48.75, 100), abs=2e-3)
    assert ellipse[[0, -1], 0] == pytest.approx(8)
    parabola = section(focused[2]["parabola.dxf"])
    path = parabola @ [math.cos(0.69938), math.sin(0.69938)] + np.hypot(*(parabola - [188.07, 0]).T)
    assert np.ptp(path) < 0.01


@pytest.mark.parametrize(
    ("name", "source", "axis", "span"),
    [("ellipse", [0, 0, 50], 2, (5, 110)), ("parabola", [0, 0, 188], 1, (-27.23, 27.23))],
)
def test_the_surfaces_face_the_beam(focused, name, source, axis, span):
    content = focused[2][f"{name}.stl"]
    facets = np.frombuffer(content[84:], [("v", "<f4", (4, 3)), ("spare", "<u2")])["v"]
    assert len(facets) == int.from_bytes(content[80:84], "little")
    normal, a, b, c = facets.swapaxes(0, 1)
    assert np.all(np.sum(normal * (source - a), axis=1) > 0)
    assert np.all(np.sum(normal * np.cross(b - a, c - a), axis=1) > 0)
    assert (facets[:, 1:, axis].min(), facets[:, 1:, axis].max()) == pytest.approx(span, abs=0.01)


def test_both_solvers_export_the_same_mirrors(focused):
    files = report(RayOptics(frequency=WADA_FREQUENCY), wada())[2]
    assert files.keys() == {"ellipse.dxf", "ellipse.stl", "parabola.dxf", "parabola.stl"}
    assert files["parabola.stl"] == focused[2]["parabola.stl"]


def test_the_other_forms_have_their_drawings():
    _, figures, files = report(RayOptics(frequency=WADA_FREQUENCY), StairCutAntenna(radius=16e-3))
    assert {"antenna_side", "far_field"} <= figures.keys()
    assert files.keys() == {"launcher.dxf"}
    vlasov = StairCutAntenna(radius=8e-3, vlasov_mirror={"focal_length": 0.025})
    _, figures, files = report(PhysicalOptics(frequency=WADA_FREQUENCY, plane_x=0.2), vlasov)
    assert {"antenna_end", "spot", "first_mirror_beam"} <= figures.keys()
    x, y = section(files["vlasov_mirror.dxf"]).T
    assert np.hypot(x, y) == pytest.approx(x + 50)


def test_a_map_is_within_its_tolerance_of_the_fully_sampled_field():
    solved = PhysicalOptics(frequency=WADA_FREQUENCY).solve(wada(), MODE).fields
    # Far more of the plane of symmetry than the beam covers, where the solve's nodes are too few.
    points = np.linspace(0.01, 0.3, 61)[:, None, None] * X + np.linspace(-0.2, 0.5, 61)[:, None] * Z
    for index, mirror in enumerate(solved.fully_sampled_mirrors):
        found, converged = MapCurrents(solved, index).intensity(SymmetricCurrent.e_y, points)
        exact, coarse = (
            np.where(np.isnan(found), 0, intensity(each.current.e_y(points)))
            for each in (mirror, solved.beam.mirrors[index])
        )
        assert converged
        assert np.nanmax(abs(found - exact)) < 0.01 * exact.max() < abs(coarse - exact).max()
