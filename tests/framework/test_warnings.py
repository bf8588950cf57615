"""Warnings come in order of weight and once each, and no finished work or dead sample is lost."""

import json
from pathlib import Path
from typing import ClassVar

import attrs
import pytest
from support.running import DISK, ROD, TOYS, command, staged

import gyro
from gyro._study.table import MetricTable
from gyro.kinds import File, ListOf, Number, Record


@attrs.frozen(kw_only=True)
class Source:
    file: Path = gyro.key(File(), "A file.")

    @property
    def file_reading(self):
        return gyro.FileReading(f"{self.file.name}: one row.", ["Its unit is a guess."])


@attrs.frozen(kw_only=True)
class Lamp(gyro.Solver):
    """Gives its drive as power, or none below 1."""

    type_name: ClassVar = "lamp"
    takes_geometry: ClassVar = None
    takes_modes: ClassVar = None
    metrics: ClassVar = {"power": gyro.Metric("", "0 if dark."), "colour": gyro.Metric("", "Hue.")}

    drive: float = gyro.key(Number(), "The drive.", default=2.0)
    sources: tuple = gyro.key(ListOf(Record(Source), at_least=0), "Files.", default=())

    def solve(self, geometry, modes):
        lit = self.drive >= 1
        return gyro.Solution(
            metrics={"power": self.drive * lit, "colour": 3.0 if lit else None},
            warnings=[
                gyro.Note("The glass is nominal."),
                f"The drive is {self.drive:.3f}.",
                *[gyro.Alarm("It melts.")] * (self.drive > 2.5),
            ],
        )


def lamps(**drives):
    return {"stages": {name: {"solver": {"type": Lamp, "drive": d}} for name, d in drives.items()}}


def test_the_weightiest_warning_comes_first_and_a_shared_one_names_its_stages():
    assert gyro.run(lamps(one=2, two=3)).warnings == [
        "two: It melts.",
        "one: The drive is 2.000.",
        "two: The drive is 3.000.",
        "one and two: The glass is nominal.",
    ]


def test_a_study_adds_its_count_to_the_designs_own_warning():
    spec = {"solver": Lamp(), "sweep": {"solver.drive": [1, 2, 3]}}
    assert gyro.run(spec).warnings == [
        "1 of 3 sweep points gave a warning, such as: It melts.",
        "The drive is 2.000. 3 of 3 sweep points have such a warning too.",
        "The glass is nominal.",
    ]


def test_a_saved_point_keeps_the_levels_of_its_warnings():
    table = MetricTable(1, warnings={0: [gyro.Alarm("a"), "b", gyro.Note("c")]})
    again = MetricTable.from_json(json.loads(json.dumps(table.to_json())))
    assert [type(text) for text in again.warnings[0]] == [gyro.Alarm, str, gyro.Note]
    assert MetricTable.from_json(table.to_json() | {"warnings": {"0": ["b"]}}).warnings == {
        0: ["b"]
    }


def test_the_result_and_the_report_say_how_a_file_was_read(write_spec, tmp_path):
    solver = Lamp(sources=[Source(file=write_spec("1", "<b>.csv"))])
    result = gyro.run({"solver": solver}, out=tmp_path / "out")
    assert result.data["files_read"] == ["<b>.csv: one row."]
    assert result.warnings[0] == "Its unit is a guess."
    assert "&lt;b&gt;.csv: one row." in (tmp_path / "out" / "report.html").read_text()


def test_a_dark_sample_counts_in_its_own_stages_spread_when_a_later_stage_fails():
    study = {
        "tolerance": {"samples": 50, "vary": {"stages.one.solver.drive": {"plus_minus": 1}}},
        "objective": {"require": {"tolerance.mean.stages.one.power": {"min": 0}}},
    }
    alone = gyro.run(lamps(one=1.2) | study)
    chained = gyro.run(lamps(one=1.2, two="${one.metrics.colour}") | study)
    spreads = [result.tolerance["metrics"]["stages"]["one"]["power"] for result in (alone, chained)]
    assert spreads[1] == spreads[0]
    assert spreads[1]["min"] == 0
    assert chained.data["requirements"][0]["value"] == pytest.approx(spreads[0]["mean"])
    assert any("The spread of two leaves out samples" in text for text in chained.warnings[:3])


def test_a_row_that_a_batch_refused_is_in_no_spread(run_text):
    errors = "tolerance: {samples: 200, vary: {solver.power: {plus_minus: 400 kW}}}"
    result = run_text(DISK + errors)
    spread = result.tolerance["metrics"]
    assert result.tolerance["failed"] > 20
    # The powers that remain are even from 0 to 600 kW, against a nominal 200 kW.
    mean, nominal = spread["absorbed_power"]["mean"][0], result.metrics["absorbed_power"][0]
    assert mean / nominal == pytest.approx(1.5, abs=0.07)


def test_a_later_refusal_keeps_the_finished_search(write_spec, tmp_path):
    first = ROD + "objective: {target: {length: 50 mm}}\n"
    first += "optimizer: {type: scan, vary: {solver.stretch: [1, 3]}}\n"
    second = DISK.replace("25.4 mm", "${first.metrics.width}")  # too narrow for the mode
    spec = write_spec(staged(first=first, second=second))
    with pytest.raises(gyro.InputError, match="cut off") as refused:
        gyro.run(spec, plugins=[TOYS], out=tmp_path / "out")
    assert "stages.first.solver.stretch = 1.2" in refused.value.__notes__[0]
    mended = gyro.run(
        tmp_path / "out" / "best_so_far.yaml", set={"stages.second.geometry.radius": "1 in"}
    )
    assert not mended.stages["first"].designs
    assert mended.stages["first"].metrics["length"] == pytest.approx(0.05, rel=0.02)


def test_a_later_sweep_with_no_answer_keeps_the_finished_one(write_spec, tmp_path):
    first, second = (f"{ROD}sweep: {{geometry.radius: [{r} m]}}\n" for r in (0.5, 2))
    with pytest.raises(gyro.SolverError, match="no point"):
        gyro.run(write_spec(staged(a=first, b=second)), plugins=[TOYS], out=tmp_path / "out")
    kept = json.loads((tmp_path / "out" / "finished_stages.json").read_text())
    assert kept["stages"]["a"]["sweep"][0]["metrics"]["width"] == 1


def test_a_unit_that_may_be_a_slip_of_case_is_the_first_warning(run_text):
    assert "500 MHz" in run_text(DISK + "  bandwidth: 500 mHz").warnings[0]


def test_a_guess_about_a_file_is_told_by_validate_and_beside_a_refusal(write_spec):
    write_spec("z (mm),Weite (mm)\n0,7\n30,7\n", "wall.csv")
    text = "geometry: {type: wall-profile, file: wall.csv}\nmodes: TE0,1\nsolver: {type: solymar, "
    done = command("validate", write_spec(text + "frequency: 60 GHz}"))
    assert "wall.csv" in done.stdout
    assert "diameter" in done.stderr
    with pytest.raises(gyro.InputError, match=r"cut off.* In wall\.csv"):
        gyro.validate(write_spec(text + "frequency: 20 GHz}"))
