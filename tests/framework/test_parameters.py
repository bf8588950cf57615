"""Paths and formulas that reach into a parameter's list or mapping; chains of parameters.

The expected values are closed forms: a rod's width is twice its radius, and its length a sum.
"""

import re

import pytest
from support.running import DISK, ROD, staged

import gyro

SHAPE = "parameters:\n  rod: {type: rod, Radius: 2 mm, lengths: '${parameters.pieces}'}\n"
SHAPE += "  pieces: [10 mm, 30 mm]\n  ruler: {type: ruler}\n"
USE = "geometry: ${parameters.rod}\nsolver: ${parameters.ruler}\n"
ONE, TWO = SHAPE + USE, SHAPE + staged(a=USE, b=USE)
PATHS = ["geometry.lengths[0]", "parameters.pieces[0]", "parameters.rod.lengths[-2]"]


@pytest.mark.parametrize("path", PATHS)
def test_set_a_sweep_a_point_and_a_tolerance_reach_into_a_parameter(run_text, path):
    assert run_text(ONE, set={path: "20 mm"}).metrics["length"] == pytest.approx(0.05)
    swept = run_text(ONE + f"sweep:\n  {path}: [1 mm, 2 mm]").sweep
    assert [row["metrics"]["length"] for row in swept] == pytest.approx([0.031, 0.032])
    points = run_text(ONE + f"operating_points:\n  a:\n    {path}: 5 mm\n  b:").metrics
    assert (points["a"]["length"], points["b"]["length"]) == pytest.approx((0.035, 0.04))
    sampled = run_text(ONE + f"tolerance:\n  samples: 300\n  vary:\n    {path}: {{sigma: 10 %}}")
    assert sampled.tolerance["metrics"]["length"]["std"] == pytest.approx(1e-3, rel=0.15)


@pytest.mark.parametrize("path", PATHS)
def test_an_optimizer_stores_its_result_inside_a_parameter(run_text, monkeypatch, tmp_path, path):
    monkeypatch.setattr("gyro._output.files.render_report", lambda *_: "")
    text = ONE + "objective: {target: {length: 35 mm}}\n"
    text += f"optimizer:\n  type: simplex\n  vary:\n    {path}: [1 mm, 20 mm]"
    result = run_text(text, out=tmp_path / "out")
    assert result.metrics["length"] == pytest.approx(0.035, rel=1e-4)
    assert gyro.run(tmp_path / "out" / "design.yaml").metrics == result.metrics


@pytest.mark.parametrize(
    ("path", "widths"),
    [("stages.a.geometry.radius", [0.006, 0.004]), ("parameters.rod.radius", [0.006, 0.006])],
)
def test_a_path_changes_one_use_or_through_parameters_every_use(run_text, path, widths):
    for metrics in (
        run_text(TWO, set={path: "3 mm"}).metrics,
        run_text(TWO + f"sweep: {{{path}: [3 mm]}}").sweep[0]["metrics"],
    ):
        assert [stage["width"] for stage in metrics["stages"].values()] == pytest.approx(widths)


def test_the_other_entries_still_follow_the_parameter(run_text):
    text = ONE + "sweep:\n  solver.stretch: [2]\n  geometry.lengths[0]: [1 mm]\n"
    text += "  parameters.pieces[1]: [2 mm]"
    metrics = run_text(text, set={"geometry.diameter": "1 mm"}).sweep[0]["metrics"]
    assert (metrics["length"], metrics["width"]) == pytest.approx((0.006, 0.001))


def test_a_mirrored_list_in_a_parameter_has_independent_errors(run_text):
    text = ONE + "tolerance:\n  samples: 400\n  vary:\n    geometry.lengths[0]: {sigma: 1 mm}"
    spread = run_text(text, set={"parameters.rod.symmetric": True}).tolerance["metrics"]["length"]
    assert spread["std"] == pytest.approx(2**0.5 * 1e-3, rel=0.12)


@pytest.mark.parametrize("path", ["geometry.layers[0]", "parameters.layers[0]"])
def test_a_batched_solver_gives_the_answers_of_the_spec_written_out(run_text, path):
    layers = "[{thickness: 1.5 mm, permittivity: 9.6, loss tangent: 0.0007}]"
    text = f"parameters: {{layers: {layers}, mix: {{'TE_{{0,2}}': 1}}}}\n"
    text += re.sub(
        "(?s)layers:.*TE0,2", "layers: ${parameters.layers}\nmodes: ${parameters.mix}", DISK
    )
    sweep = "sweep:\n  {0}.thickness: [1 mm, 2 mm]\n  {0}.loss_tangent: [0.01]"
    rows = run_text(text + sweep.format(path), set={"modes.TE0,1": 0}).sweep
    for row, plain in zip(
        rows, run_text(DISK + sweep.format("geometry.layers[0]")).sweep, strict=True
    ):
        assert row["metrics"]["transmitted"] == pytest.approx(plain["metrics"]["transmitted"])


def test_a_formula_reaches_into_a_parameter_and_follows_a_sweep(run_text):
    text = SHAPE + ROD.replace("2 mm", "${parameters.rod.radius + parameters.rod.lengths[-1] / 10}")
    result = run_text(text + "sweep:\n  parameters.pieces[1]: [10 mm]")
    assert result.metrics["width"] == pytest.approx(0.01)
    assert result.sweep[0]["metrics"]["width"] == pytest.approx(0.006)


def _with_radius(formula):
    return SHAPE + ROD.replace("2 mm", f"${{parameters.{formula}}}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (_with_radius("rod.radus"), "no parameter 'rod.radus'. Did you mean 'Radius'"),
        (_with_radius("pieces[2]"), r"\[0\] to \[1\]"),
        (_with_radius("rod.radius.x"), "not a list or a mapping"),
        (_with_radius("pieces[0]") + "sweep:\n  parameters.pieces[1]: [1 mm]", "nothing uses"),
        (ONE + "sweep: {parameters.rod.radus: [1 mm]}", "Did you mean 'Radius'"),
        (
            ONE + "operating_points: {a: {solver.pause: 0, parameters.ruler.stretch: 2}}",
            "change both through the parameter",
        ),
        (
            ONE + "sweep: {parameters.rod.radius: [1 mm]}\n"
            "objective: {require: {width: {max: '${parameters.rod.radius}'}}}",
            "would not follow parameters.rod.Radius",
        ),
    ],
    ids=lambda value: "" if len(value) > 60 else None,
)
def test_what_could_mislead_is_refused(refusal, text, message):
    assert re.search(message, refusal(text))


def _chain(length, link, end):
    links = "".join(f"  p{i}: ${{parameters.p{i + 1}{link}}}\n" for i in range(1, length))
    return f"parameters:\n{links}  p{length}: {end}\n" + ROD.replace("2 mm", "${parameters.p1}")


@pytest.mark.parametrize("link", ["", " * 1"])
def test_a_long_chain_is_told_from_a_circle(run_text, refusal, link):
    assert run_text(_chain(50, link, "2 mm")).metrics["width"] == 0.004
    too_long = refusal(_chain(200, link, "2 mm")).partition("spec.yaml")[2]
    assert "the limit is 50" in too_long
    assert "itself" not in too_long
    assert "p1 -> p2" in refusal(_chain(3, link, "${parameters.p1}"))
    assert "defined by itself" in refusal(_chain(200, link, "${parameters.p1}"))
