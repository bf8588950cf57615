import math

import attrs
import numpy as np
import pytest
from scipy import stats
from support.running import DISK, ROD
from support.toys import Rod, Ruler, Scan

import gyro


def values(row):
    return [parameter["value"] for parameter in row["parameters"]]


def test_a_grid_varies_its_last_path_fastest(run_text):
    result = run_text(
        ROD + "sweep:\n  geometry.diameter: [2 mm, 6 mm]\n"
        "  geometry.lengths[1]: {from: 10 mm, to: 30 mm, points: 3}"
    )
    grid = [(d, length) for d in (0.002, 0.006) for length in (0.01, 0.02, 0.03)]
    np.testing.assert_allclose([values(row) for row in result.sweep], grid)
    measured = [(row["metrics"]["width"], row["metrics"]["length"] - 0.01) for row in result.sweep]
    np.testing.assert_allclose(measured, grid)


def test_a_path_may_say_radius_where_the_spec_says_diameter(run_text):
    result = run_text(ROD.replace("radius", "diameter") + "sweep: {geometry.radius: [3 mm]}")
    assert result.sweep[0]["metrics"]["width"] == 0.006


@pytest.mark.parametrize("own_frequency", ["60 GHz", "5 GHz"])
def test_a_failed_point_does_not_lose_the_others(run_text, own_frequency):
    text = DISK.replace("60 GHz", own_frequency) + "sweep: {solver.frequency: [10 GHz, 60 GHz]}"
    result = run_text(text)
    assert result.sweep[0]["metrics"] is None
    assert "cut off" in result.sweep[0]["error"]
    assert result.sweep[1]["metrics"] == run_text(DISK).metrics
    assert any("1 of 2 sweep points failed" in warning for warning in result.warnings)


def test_a_sweep_with_no_answer_at_all_is_an_error(run_text):
    with pytest.raises(gyro.SolverError, match="too wide"):
        run_text(ROD + "sweep: {geometry.radius: [2 m, 3 m]}")


def test_a_quick_search_starts_no_workers_however_long_it_expects_to_be(monkeypatch):
    @attrs.frozen
    class Boastful(Scan):
        def search(self, problem, random):
            problem.expect(10**7)
            problem.evaluate(random.random((1000, 1)))
            return problem.start[None]

    monkeypatch.setattr("gyro._study.pools.local_workers", lambda: pytest.fail("a pool starts"))
    spec = {
        "geometry": Rod(radius=1e-3, lengths=[0.01]),
        "solver": Ruler(),
        "objective": {"minimize": "length"},
        "optimizer": {"type": Boastful, "vary": {"solver.stretch": [1, 2]}},
    }
    assert gyro.run(spec).data["evaluations"] == 1000


def test_modes_can_be_swept(run_text):
    result = run_text(DISK + "sweep: {modes: [te01, TE0,2]}")
    assert [values(row) for row in result.sweep] == [["TE0,1"], ["TE0,2"]]
    assert result.sweep[1]["metrics"] == result.metrics != result.sweep[0]["metrics"]


def test_a_sweep_with_a_goal_gives_a_shortlist(run_text):
    result = run_text(
        ROD + "objective: {target: {length: 31 mm}, require: {length: {min: 32 mm}}}\n"
        "sweep:\n  geometry.lengths[1]: [10 mm, 20 mm, 30 mm, 40 mm]"
    )
    assert [values(row)[0] for row in result.designs] == [0.03, 0.04, 0.02, 0.01]
    assert [row["feasible"] for row in result.designs] == [True, True, False, False]


def test_requirements_report_signed_margins(run_text):
    result = run_text(
        ROD + "objective:\n  require:\n    length: {min: 35 mm}\n"
        "    pieces: {max: [null, 25 mm]}\n    thick: false"
    )
    found = {r["metric"]: (r["margin"], r["met"]) for r in result.data["requirements"]}
    assert found == {
        "length": (pytest.approx(0.005), True),
        "pieces[1]": (pytest.approx(-0.005), False),
        "thick": (0, True),
    }
    assert not result.feasible


SEARCH = "optimizer:\n  type: simplex\n  vary:\n    "


def test_a_stepped_search_reports_clean_multiples(run_text):
    result = run_text(
        ROD
        + "objective: {target: {length: 1 in}}\n"
        + SEARCH
        + "geometry.lengths[1]: {min: 0.3333 in, max: 1 in, step: 0.01 in}"
    )
    assert values(result.designs[0]) == [0.015494]  # 0.61 in
    assert result.metrics == result.designs[0]["metrics"]


def test_a_best_design_on_a_bound_is_warned_of_and_a_failed_one_never_wins(run_text):
    text = ROD + "objective: {maximize: width}\n" + SEARCH
    assert "upper bound" in run_text(text + "geometry.radius: [1 mm, 5 mm]").warnings[0]
    assert run_text(text + "geometry.radius: [0 m, 5 m]").metrics["width"] == pytest.approx(
        2, rel=1e-3
    )


def test_with_only_requirements_a_search_leaves_the_most_room(run_text):
    result = run_text(
        ROD
        + "objective: {require: {width: {min: 10 mm, max: 30 mm}}}\n"
        + SEARCH
        + "geometry.diameter: [1 mm, 50 mm]"
    )
    assert result.metrics["width"] == pytest.approx(0.015, rel=1e-3)


POINTS = "operating_points:\n  cold: {}\n  hot: {solver.stretch: 1.5}\n"


def test_a_bare_metric_is_the_worst_over_the_operating_points(run_text):
    text = ROD + POINTS + "objective: {target: {NAME: 50 mm}}\n" + SEARCH
    text += "geometry.lengths[1]: [1 mm, 90 mm]"
    both = run_text(text.replace("NAME", "length")).metrics
    assert (both["cold"]["length"], both["hot"]["length"]) == pytest.approx((0.04, 0.06), rel=1e-4)
    assert run_text(text.replace("NAME", "hot.length")).metrics["hot"]["length"] == pytest.approx(
        0.05
    )


def test_an_operating_point_keeps_its_own_value_unless_the_path_names_it(run_text):
    for path, lengths in [("", (0.08, 0.06)), ("operating_points.hot.", (0.04, 0.08))]:
        swept = run_text(f"{ROD}{POINTS}sweep: {{{path}solver.stretch: [2]}}").sweep[0]["metrics"]
        assert (swept["cold"]["length"], swept["hot"]["length"]) == pytest.approx(lengths)


def tolerance(errors, limit="41 mm", samples=4000):
    vary = "".join(f"    {line}\n" for line in errors)
    return (
        f"objective:\n  require: {{length: {{max: {limit}}}}}\n"
        f"tolerance:\n  samples: {samples}\n  vary:\n{vary}"
    )


def test_yield_spread_and_sensitivity_meet_the_normal_law(run_text):
    errors = ["geometry.lengths[0]: {sigma: 0.6 mm}", "geometry.lengths[1]: {sigma: 0.8 mm}"]
    result = run_text(ROD + tolerance(errors)).tolerance
    low, high = result["yield_interval"]
    assert low < stats.norm.cdf(1) < high
    wilson = stats.binomtest(round(4000 * result["yield"]), 4000).proportion_ci(method="wilson")
    assert (low, high) == pytest.approx(tuple(wilson))
    assert result["metrics"]["length"]["std"] == pytest.approx(1e-3, rel=0.04)
    assert result["metrics"]["pieces"]["mean"] == pytest.approx([0.01, 0.03], abs=5e-5)
    shares = result["sensitivity"][0]["shares"]
    assert [share["path"] for share in shares] == ["geometry.lengths[1]", "geometry.lengths[0]"]
    assert [share["share"] for share in shares] == pytest.approx([0.64, 0.36], abs=0.03)


def test_uniform_relative_and_diameter_errors_have_their_sizes(run_text):
    errors = ["geometry.diameter: {plus_minus: 0.3 mm}", "solver.stretch: {sigma: 1 %}"]
    spread = run_text(ROD + tolerance(errors, samples=2000)).tolerance["metrics"]
    assert spread["width"]["std"] == pytest.approx(3e-4 / math.sqrt(3), rel=0.04)
    assert spread["width"]["max"] <= 0.0043
    assert spread["length"]["std"] == pytest.approx(4e-4, rel=0.05)


def test_each_mirror_copy_has_an_error_of_its_own(run_text):
    text = ROD.replace("  radius", "  symmetric: true\n  radius")
    result = run_text(text + tolerance(["geometry.lengths[0]: {sigma: 1 mm}"], samples=2000))
    assert result.tolerance["metrics"]["length"]["std"] == pytest.approx(2**0.5 * 1e-3, rel=0.05)


def test_a_sample_that_cannot_be_built_counts_against_the_yield(run_text):
    text = DISK + "tolerance:\n  vary:\n    geometry.layers[0].thickness: {plus_minus: 3 mm}"
    result = run_text(text).tolerance
    assert result["yield"] == 1 - result["failed"] / 1000 == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize(
    "goal", ["maximize: tolerance.yield", "minimize: tolerance.worst.vswr_center"]
)
def test_a_robust_search_centres_the_disk_on_its_resonance(run_text, goal):
    text = (
        DISK.replace("0.0007", "0")
        + f"objective:\n  {goal}\n  require: {{vswr_center: {{max: 1.2}}}}\n"
    )
    text += SEARCH + "geometry.layers[0].thickness: [1.4 mm, 1.9 mm]\n"
    text += "tolerance:\n  vary:\n    geometry.layers[0].thickness: {plus_minus: 20 um}"
    wavenumber = math.sqrt(9.6 * (2 * math.pi * 60e9 / 299792458) ** 2 - (7.0155867 / 0.0254) ** 2)
    result = run_text(text)
    assert values(result.designs[0])[0] == pytest.approx(2 * math.pi / wavenumber, abs=6e-6)
    assert result.designs[0]["yield"] == result.tolerance["yield"] > 0.7


def test_batched_formulas_agree_with_single_solves(run_text):
    text = "parameters: {gap: 0.7 mm}\n" + DISK.replace("1.5 mm", "${2 * parameters.gap + 0.1 mm}")
    swept = run_text(text + "sweep: {parameters.gap: [0.7 mm, 0.9 mm, -1 mm]}").sweep
    for row, thickness in zip(swept, ("1.5 mm", "1.9 mm"), strict=False):
        alone = run_text(DISK.replace("1.5 mm", thickness)).metrics["vswr_center"]
        assert row["metrics"]["vswr_center"] == pytest.approx(alone, rel=1e-12)
    assert "not -1.9 mm" in swept[2]["error"]
