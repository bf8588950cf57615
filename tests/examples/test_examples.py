"""Every example runs, with its report, and gives the figures in expected.yaml.

The files in reduced/ shrink the long ones: each line is a `path=value`, as for `--set`.
"""

from pathlib import Path

import pytest
from ruamel.yaml import YAML
from support.running import ROOT, at_path

import gyro

REDUCED = Path(__file__).with_name("reduced")
EXPECTED = YAML(typ="safe").load(Path(__file__).with_name("expected.yaml"))
SPECS = sorted((ROOT / "specs").glob("*.yaml"))


def reductions(spec):
    file = REDUCED / f"{spec.stem}.txt"
    lines = file.read_text().splitlines() if file.exists() else []
    return dict(line.split("=", 1) for line in lines if line.strip() and not line.startswith("#"))


def is_as_expected(value, wanted):
    if isinstance(wanted, list):
        least, most = wanted
        return value is not None and least <= value <= most
    return value == wanted


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.stem)
def test_an_example_gives_its_figures_and_its_design_is_a_valid_spec(spec, tmp_path):
    expected = {"feasible": True} | EXPECTED.get(spec.stem, {})
    assert len(expected) > 1, f"give the headline figures of {spec.name} in expected.yaml"
    gyro.validate(spec)
    result = gyro.run(spec, set=reductions(spec), out=tmp_path / "out", workers=1)
    found = {path: at_path(result.data, path) for path in expected}
    assert {p: value for p, value in found.items() if not is_as_expected(value, expected[p])} == {}
    assert not [note for note in result.warnings if "plugin" in note]
    assert "<svg" in (tmp_path / "out" / "report.html").read_text()
    gyro.validate(tmp_path / "out" / "design.yaml")


def test_every_reduction_and_expectation_belongs_to_an_example():
    assert {file.stem for file in REDUCED.iterdir()} | set(EXPECTED) <= {s.stem for s in SPECS}
