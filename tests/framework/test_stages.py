import re

import pytest
from support.running import DISK, ROD, staged

import gyro

SECOND = ROD.replace("2 mm", "${first.metrics.length / 4 - parameters.gap}")
TWO_RODS = "parameters: {gap: 1 mm}\n" + staged(first=ROD, second=SECOND)


@pytest.mark.parametrize(
    ("formula", "radius"),
    [
        ("parameters.a", 0.002),
        ("parameters.a*parameters.n", 0.006),
        ("(parameters.a + 1 in) / 2", 0.0137),
        ("parameters.a-parameters.long-gap / 2", 0.0015),
        ("-parameters.a + 10 mm / 2", 0.003),
        ("parameters.double * 50 %", 0.002),
        ("parameters.a * parameters.a / 4 mm", 0.001),
        ("3e8 m/s / 100 GHz", 0.003),
    ],
)
def test_formulas_follow_arithmetic(run_text, formula, radius):
    head = "parameters:\n  a: 2 mm\n  n: 3\n  long-gap: 1 mm\n  double: ${2 * parameters.a}\n"
    result = run_text(head + ROD.replace("2 mm", f"${{{formula}}}"))
    assert result.metrics["width"] == pytest.approx(2 * radius)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("${first.metrics.lenght}", "Did you mean 'length'"),
        ("${frist.metrics.length}", "Did you mean 'first'"),
        ("${second.metrics.length}", "has not run yet"),
        ("${parameters.gapp}", "Did you mean 'gap'"),
        ("${parameters.loop}", "defined by itself"),
        ("${first.metrics.pieces}", "name one entry"),
        ("${first.metrics.length + 1 GHz}", "cannot be added"),
        ("${first.metrics.length * 1 mm}", "this key takes a length"),
        ("${first.output}", "no wave leaves"),
        ("2 * ${parameters.gap}", "whole value inside"),
        ("${parameters.gap * * 2}", "lacks a value"),
        ("${parameters.gap / 0}", "must be above 0"),
        ("${__import__('os').getcwd()}", "no meaning"),
    ],
)
def test_a_bad_reference_is_refused_before_any_solving(refusal, tmp_path, formula, message):
    log = tmp_path / "solves"
    text = 'parameters: {gap: 1 mm, loop: "${parameters.loop}"}\n'
    text += staged(first=f"{ROD}  log: {log}\n", second=ROD.replace("2 mm", formula))
    assert re.search(f":14: stages.second.geometry.radius: .*{message}", refusal(text))
    assert not log.exists()


def test_a_sweep_spans_the_stages(run_text):
    result = run_text(
        TWO_RODS + "sweep:\n  stages.first.solver.stretch: [1, 2]\n  parameters.gap: [0 mm, 2 mm]"
    )
    widths = [row["metrics"]["stages"]["second"]["width"] for row in result.sweep]
    assert widths == pytest.approx([0.02, 0.016, 0.04, 0.036])
    assert result.stages["second"].metrics["width"] == pytest.approx(0.018)


def test_a_stage_that_a_study_does_not_reach_is_solved_once(run_text, tmp_path):
    log = tmp_path / "solves"
    text = "parameters: {gap: 1 mm}\n" + staged(first=f"{ROD}  log: {log}\n", second=SECOND)
    text += "tolerance: {samples: 300, vary: {stages.second.geometry.radius: {sigma: 0.1 mm}}}"
    spread = run_text(text).tolerance["metrics"]["stages"]["second"]["width"]
    assert (spread["mean"], spread["std"]) == pytest.approx((0.018, 2e-4), rel=0.15)
    assert len(log.read_text().split()) == 1


def test_a_search_spans_the_stages_and_keeps_their_requirements(run_text):
    first = ROD + "objective: {require: {length: {max: 60 mm}}}\n"
    text = "parameters: {gap: 1 mm}\n" + staged(first=first, second=SECOND)
    text += "objective: {maximize: stages.second.width}\n"
    text += "optimizer: {type: simplex, vary: {stages.first.solver.stretch: [1, 3]}}"
    result = run_text(text)
    assert result.feasible
    assert result.stages["second"].metrics["width"] == pytest.approx(0.028, rel=1e-4)


def test_a_stage_with_its_own_search_hands_on_its_winner(run_text, tmp_path):
    first = ROD + "objective: {target: {length: 80 mm}}\n"
    first += "optimizer: {type: simplex, vary: {solver.stretch: [1, 3]}}\n"
    text = "parameters: {gap: 1 mm}\n" + staged(first=first, second=SECOND)
    result = run_text(text, out=tmp_path / "out")
    assert result.stages["second"].metrics["width"] == pytest.approx(0.038, rel=1e-5)
    assert gyro.run(tmp_path / "out" / "design.yaml").metrics == result.metrics


def test_operating_points_run_through_every_stage(run_text):
    points = "operating_points:\n  cold: {}\n  hot: {stages.first.solver.stretch: 2}\n"
    result = run_text(
        TWO_RODS + points + "objective: {require: {stages.second.width: {max: 30 mm}}}"
    )
    assert result.metrics["hot"]["stages"]["second"]["width"] == pytest.approx(0.038)
    assert result.stages["second"].metrics["cold"]["width"] == pytest.approx(0.018)
    assert [entry["met"] for entry in result.data["requirements"]] == [True, False]


def test_a_wave_carries_its_frequency_and_power_and_the_budget_adds_up(run_text):
    fed = DISK.replace("TE0,2", "${one.output}").partition("  frequency")[0]
    result = run_text(staged(one=DISK, two=fed))
    one, two = (result.stages[name].metrics for name in ("one", "two"))
    assert two["vswr_center"] == pytest.approx(one["vswr_center"])
    assert two["absorbed_power"][0] == pytest.approx(one["absorbed_power"][0] * one["transmitted"])
    budget = result.data["power_budget"]
    assert sum(entry["power"] for entry in budget) == pytest.approx(200e3)
    assert budget[-1]["power"] == pytest.approx(200e3 * one["transmitted"] ** 2)


def test_a_stage_may_state_its_own_power(run_text):
    fed = DISK.replace("TE0,2", "${one.output}").replace("200 kW", "100 kW")
    result = run_text(staged(one=DISK, two=fed))
    one, two = (result.stages[name].metrics["absorbed_power"][0] for name in ("one", "two"))
    assert two == pytest.approx(one / 2)
    assert {entry["chain"] for entry in result.data["power_budget"]} == {"one", "two"}
