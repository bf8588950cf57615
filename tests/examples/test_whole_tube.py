"""The stages of a chain, put together as one drawing and one DXF file."""

import io

import ezdxf
import numpy as np
import pytest
from ezdxf import bbox
from pytest import approx
from ruamel.yaml import YAML
from support.running import ROOT

from gyro._api import Job, read_spec
from gyro._output.exhibits import Exhibits
from gyro._output.shown_units import ShownUnits
from gyro._output.tube_layout import Tube

QUICK = {
    "stages.gun.solver.type": "adiabatic-gun",
    "stages.beam.solver.coupling": "single-mode",
    "stages.beam.solver.tolerance": 0.2,
    "stages.beam.solver.rivals": None,
    "stages.window.optimizer": None,
    "objective": None,
    "stages.collector.solver.tolerance": 1,
}


def tube_of(spec, changes):
    run, _ = Job(1, None).start(read_spec(spec, changes, ()), None)
    tube = Tube.of(run, Exhibits(run, ShownUnits())._sketch)
    assert not [text for text in run.data["warnings"] if "report" in text.split()]
    return run.data["stages"], tube


def layers_of(tube):
    space = ezdxf.read(io.StringIO(tube.export().content.decode())).modelspace()
    return space.groupby("layer")


def span(entities):
    """Return the least z and r, and the greatest, in millimetres."""
    box = bbox.extents(entities)
    return [*box.extmin.vec2, *box.extmax.vec2]


@pytest.fixture(scope="module")
def megawatt_tube():
    return tube_of(ROOT / "specs" / "tube_110ghz.yaml", QUICK)


def test_the_parts_stand_end_to_end_as_the_spec_has_them(megawatt_tube):
    layers = layers_of(megawatt_tube[1])
    assert span(layers["cavity"]) == approx([0, 19.2, 68.3, 20.964])
    assert span(layers["taper"]) == approx([68.3, 20.964, 278.3, 30], abs=1e-3)
    assert span(layers["window"]) == approx([278.3, 0, 280.1, 30])
    assert span(layers["collector"]) == approx([530, 76, 1670, 130])
    assert len(layers["coils"]) == 4  # though three stages name the magnet
    for name in ("cathode", "anode", "taper"):
        assert {"ARC"} <= {entity.dxftype() for entity in layers[name]} <= {"ARC", "LINE"}


def test_the_beam_runs_unbroken_from_the_emitter_to_where_it_lands(megawatt_tube):
    stages, tube = megawatt_tube
    gun, cavity, spent = (s.rows() for s in tube.shapes if s.shape.kind == "beam")

    def middle_at(beam, z):
        radii = beam[abs(beam[:, 0] - z) < 1e-9, 1]
        return (radii.min() + radii.max()) / 2

    assert gun[[0, -2]].mean(axis=0) == approx([-0.470, 0.053], rel=1e-3)
    assert middle_at(gun, 0) == approx(middle_at(cavity, 0), abs=5e-5)
    assert middle_at(cavity, 0.0683) == approx(middle_at(spent, 0.0683), abs=5e-5)
    first, last = stages["collector"]["metrics"]["strike_range"]
    landings = spent[spent[:, 1] > 0.129, 0]
    assert [landings.min(), landings.max()] == approx([first, last], abs=0.05)


def test_a_window_after_a_launcher_lies_across_its_beam():
    spec = YAML(typ="safe").load(ROOT / "specs" / "launcher_140ghz.yaml")
    launcher = {"type": "helical-launcher", "radius": "7.1 mm", "cut": {"start": "10 mm"}}
    launcher["window"] = {"radius": "19 mm", "waist": "9 mm", "x": "80 mm"}
    solver = {"type": "physical-optics", "frequency": "140 GHz", "power": "1 kW", "accuracy": 0.05}
    converter = {"geometry": launcher, "modes": "TE6,4", "solver": solver}
    _, tube = tube_of({"stages": {"converter": converter, "window": spec["stages"]["window"]}}, {})
    z, x = [s for s in tube.shapes if s.shape.kind == "wave"][-1].rows()[2:4].mean(axis=0) * 1e3
    assert x == approx(80)
    assert span(layers_of(tube)["window"]) == approx([z - 44, 80, z + 44, 81.8])


def test_a_stair_cut_starts_where_its_taper_ends_and_its_rays_meet_its_mirrors():
    changes = {"stages.antenna.solver.type": "ray-optics", "objective": None}
    stages, tube = tube_of(ROOT / "specs" / "tube_35ghz_antenna.yaml", changes)
    layers, sizes = layers_of(tube), stages["antenna"]["metrics"]
    assert span(layers["visor"])[:2] == approx(span(layers["taper"])[2:], abs=1e-3)
    start, x, end, _ = span(layers["ellipse"])
    assert end - start == approx(1e3 * np.ptp(sizes["ellipse_z_range"]))
    first_leg = next(s for s in tube.shapes if (s.stage, s.shape.kind) == ("antenna", "wave"))
    for z, r in 1e3 * first_leg.rows()[2:4]:
        assert start < z < end
        assert r == approx(x)
