"""Materials, refusals, a third party's stack, figures and files."""

import attrs
import numpy as np
import pytest
import skrf
import tmm
from pytest import approx
from support.windows import DOUBLE_DISK, INCH, mode_by_tmm, mode_set, plane_wave, solve, stack

import gyro
from gyro_waveguide import Mode
from gyro_window._layers.materials import MATERIALS
from gyro_window.gaussian_beam import GaussianBeam
from gyro_window.stack import Disk, Layer, Stack
from gyro_window.transfer_matrix import TransferMatrix

NAMES = ["CVD diamond", "Sapphire", "alumina", "fused silica", "BeO", "BN", "Si3N4", "FC75"]
NAMES += ["MgF2", "Silicon", "crystal quartz", "Teflon", "polyethylene"]


def test_every_material_is_known_by_its_usual_name_and_says_where_its_values_came_from():
    layers = [Layer(thickness=1e-3, material=name) for name in NAMES]
    assert [layer.material for layer in layers] == list(MATERIALS)
    for layer in layers:
        disk = layer.resolve()
        assert {"permittivity", "loss_tangent"} <= set(disk.nominal)
        for value in disk.nominal.values():
            assert value.origin.startswith("unchecked") != value.checked


@pytest.mark.parametrize(
    ("material", "index"),
    [("diamond", 2.3845), ("sapphire", 3.0647), ("silicon", 3.417), ("ptfe", 1.43855)],
)
def test_a_permittivity_is_the_square_of_the_published_refractive_index(material, index):
    # Outside figures, from the sources that the table names.
    assert Layer(thickness=1e-3, material=material).resolve().permittivity == approx(index**2, 5e-4)


def test_a_run_that_uses_nominal_values_has_one_note_which_marks_the_unchecked():
    def warnings(solver_keys, **overrides):
        layer = {"thickness": 1e-3, "material": "diamond"} | overrides
        return solve(stack([layer, layer]), power=1, **solver_keys).warnings

    own = {"permittivity": 5.7, "loss_tangent": 0}
    (note,) = warnings({})
    assert isinstance(note, gyro.Note)
    assert ("window grade" in note, "unchecked" in note) == (True, False)
    assert warnings({"cooling": "edge", "pressure": 1e5}) == [note]
    assert not warnings({"pressure": 1e5, "mounting": "clamped"}, material="beo", **own)
    assert "(beo: thermal_conductivity" in warnings({"cooling": "edge"}, material="beo", **own)[0]
    assert "(fused-silica: loss_tangent)" in warnings({}, material="silica")[0]
    assert "spans 9.3 to 10" in warnings({}, material="alumina")[0]


def test_a_spec_overrides_a_material_and_the_table_shows_it():
    geometry = stack([{"thickness": 1e-3, "material": "sapphire", "loss_tangent": 0}])
    assert solve(geometry).metrics == solve(stack([(1e-3, 9.392, 0)])).metrics
    sources = {row[2]: row[4] for row in geometry.figures()[1].rows}
    assert sources["loss_tangent"] == "the spec"
    assert "Afsar" in sources["permittivity"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Layer(thickness=1e-3), "permittivity or a material"),
        (lambda: Layer(thickness=1e-3, material="saphire"), "Did you mean 'sapphire'"),
        (lambda: Layer(thickness=1e-3, material="Quartz"), "fused-silica or crystal-quartz"),
        (lambda: Layer(thickness=1e-3, permittivity=0.5), "at least 1"),
        (lambda: stack([(1e-3, 4, 0)] * 150, symmetric=True), "299 layers"),
        (lambda: solve(stack(DOUBLE_DISK, radius=None)), "add radius"),
        (lambda: solve(stack(DOUBLE_DISK), {"TE0,2": 1, "TE0,11": 1e-9}), "TE0,11 is cut off"),
    ],
)
def test_bad_input_is_refused_with_its_cure(build, message):
    with pytest.raises(gyro.InputError, match=message):
        build()


def test_a_mirror_beyond_double_precision_is_an_error_and_not_a_number():
    pair = [(1.25e-5, 1e4, 0), (1.25e-3, 1, 0)]
    with pytest.raises(gyro.SolverError, match="does not balance"):
        solve(stack(pair * 100))


def test_the_solver_takes_any_geometry_that_is_a_stack():
    @attrs.frozen
    class Pane(gyro.Geometry):
        radius = INCH
        disks = (Disk(thickness=1e-3, permittivity=4),)

    pane, solver = Pane().provide(TransferMatrix.takes_geometry), TransferMatrix(frequency=60e9)
    assert isinstance(pane, Stack)
    assert solve(pane).metrics == solve(stack([(1e-3, 4, 0)])).metrics
    assert solver.solve_batch(pane, mode_set("TE0,2"), {"geometry.radius": [0.02]}) is None
    assert {"stack", "materials", "vswr", "field"} <= set(outputs(pane, "TE0,2")[1])
    assert "stack" not in outputs(stack([(1e-3, 4, 0)]), "TE0,2")[1]


@pytest.mark.parametrize(
    "fault", [{"thickness": 0}, {"permittivity": float("nan")}, {"loss_tangent": -1e-4}]
)
def test_a_disk_that_cannot_exist_is_refused(fault):
    with pytest.raises(gyro.InputError, match="a disk needs"):
        Disk(**{"thickness": 1e-3, "permittivity": 4} | fault)


def outputs(geometry, modes, **keys):
    solver, modes = TransferMatrix(frequency=60e9, **keys), mode_set(modes)
    solution = solver.solve(geometry, modes)
    figures = {figure.name: figure for figure in solver.figures(geometry, modes, solution)}
    return solution.metrics, figures, solver.exports(geometry, modes, solution)[0]


@pytest.mark.parametrize("modes", ["TM1,7", GaussianBeam(waist=0.013)], ids=str)
def test_the_figures_show_the_metrics(modes):
    layers = [{"thickness": 1e-3, "material": name} for name in ("sapphire", "fc-75")]
    keys = {"bandwidth": 3e9, "power": 1e5, "cooling": "edge"}
    metrics, figures, _ = outputs(stack(layers, symmetric=True), modes, **keys)
    curve = figures["vswr"].curves[0]
    assert np.interp(60e9, curve.x, curve.y) == approx(metrics["vswr_center"])
    assert figures["losses"].values == approx(metrics["absorbed_power"])
    peaks = [curve.y.max() for curve in figures["temperature"].curves]
    assert peaks == approx(metrics["temperature_rise"][::2], rel=1e-3)


@pytest.mark.parametrize(("name", "component"), [("TE0,2", "Ey"), ("TM1,7", "Ex")])
def test_the_plotted_field_is_that_of_tmm(name, component):
    geometry = stack(DOUBLE_DISK)
    wave = mode_by_tmm(geometry, Mode.parse(name), 60e9)
    curve = outputs(geometry, name)[1]["field"].curves[-1]
    incident = 1 if component == "Ey" else np.cos(wave["th_0"])
    for z, field in zip(curve.x[::7], curve.y[::7], strict=True):
        layer, depth = tmm.find_in_structure_with_inf(wave["d_list"], z)
        assert field == approx(abs(tmm.position_resolved(layer, depth, wave)[component]) / incident)


def network(export, folder):
    (folder / export.name).write_bytes(export.content)
    return skrf.Network(str(folder / export.name))


def test_scikit_rf_reads_the_s_matrix_of_a_mixture(tmp_path):
    geometry = stack(DOUBLE_DISK)
    read = network(outputs(geometry, {"TM1,7": 0.2, "TE0,2": 0.8})[2], tmp_path)
    part = geometry.scatter([Mode.parse("TE0,2"), Mode.parse("TM1,7")], read.f[5], INCH)
    blocks = [[np.diag(part.s11), np.diag(part.s21)], [np.diag(part.s21), np.diag(part.s22)]]
    assert read.s[5] == approx(np.block(blocks), abs=1e-8)


def test_the_s_matrix_of_a_wide_beam_is_that_of_a_plane_wave(tmp_path):
    geometry = stack(DOUBLE_DISK, radius=None)
    read = network(outputs(geometry, GaussianBeam(waist=5))[2], tmp_path)
    wave = plane_wave(geometry, "s", 0, read.f[0])
    assert read.s[0, :, 0] == approx(np.conj([wave["r"], wave["t"]]), abs=1e-5)
