"""Studies, parameters, operating points and stages, used together."""

import re

import pytest
from support.running import DISK, ROD, staged

import gyro
from gyro_window.transfer_matrix import TransferMatrix

SYMMETRIC = ROD.replace("  lengths", "  symmetric: true\n  lengths")
BY_PARAMETER = ROD.replace("2 mm", "${parameters.r}")
FED = DISK.replace("TE0,2", "${one.output}").partition("  frequency")[0]
R = "parameters: {r: 2 mm}\n"


def search(path, bounds="[1 mm, 9 mm]", goal="maximize: width"):
    return f'objective: {{{goal}}}\noptimizer: {{type: scan, vary: {{"{path}": {bounds}}}}}\n'


def tolerance(path, error="{sigma: 1 mm}", samples=400):
    return f'tolerance: {{samples: {samples}, vary: {{"{path}": {error}}}}}\n'


@pytest.mark.parametrize(
    "text",
    [
        ROD + search("geometry.diameter"),
        ROD.replace("radius", "Diameter") + search("geometry.radius"),
        ROD + search("solver.stretch", "{min: 1, max: 3, step: 5 %}", "maximize: length"),
        R + BY_PARAMETER + search("parameters.r", '["${parameters.r / 2}", "${2 * parameters.r}"]'),
        "parameters: {bounds: [1 mm, 2 in]}\n"
        + ROD
        + search("geometry.radius", '"${parameters.bounds}"'),
        ROD
        + 'operating_points: {a: {"geometry.lengths[-1]": 1 mm}, b: {}}\n'
        + search("geometry.lengths[1]", goal="maximize: b.length"),
        ROD
        + "operating_points: {a: {geometry.diameter: 1 mm}, b: {}}\n"
        + search("geometry.radius", goal="maximize: b.width"),
        ROD + "operating_points:\n  a:\n  b:\n" + search("operating_points.a.geometry.diameter"),
        "parameters: {radius: 2 mm, diameter: 1 mm}\n"
        + ROD.replace("2 mm", "${parameters.radius + parameters.diameter}")
        + "operating_points: {a: {parameters.radius: 1 mm}}\n"
        + search("parameters.diameter"),
        R
        + staged(a=BY_PARAMETER, b=BY_PARAMETER)
        + search("parameters.r", goal="maximize: stages.b.width"),
        R
        + staged(a=BY_PARAMETER, b=ROD)
        + search("stages.a.parameters.r", goal="maximize: stages.a.width"),
        staged(a=ROD)
        + "operating_points: {p: {}, q: {}}\n"
        + search("stages.a.operating_points.q.geometry.radius", goal="maximize: q.stages.a.width"),
        staged(a=ROD + "operating_points: {p: {}, q: {}}\n")
        + search("operating_points.q.stages.a.geometry.radius", goal="maximize: stages.a.q.width"),
        SYMMETRIC
        + search("geometry.lengths[0]", "[5 mm, 9 mm]", "minimize: tolerance.worst.length")
        + tolerance("geometry.lengths[0]", "{plus_minus: 1 %}", 4),
    ],
    ids=lambda _: "",
)
def test_the_winner_is_the_design_that_is_reported_and_stored(
    run_text, monkeypatch, tmp_path, text
):
    monkeypatch.setattr("gyro._output.files.render_report", lambda *_: "")
    result = run_text(text, out=tmp_path / "out")
    assert result.metrics == result.designs[0]["metrics"] != result.data["start"]["metrics"]
    assert gyro.run(tmp_path / "out" / "design.yaml").metrics == result.metrics


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (R + staged(a=BY_PARAMETER + search("parameters.r"), b=BY_PARAMETER), "'b' uses this"),
        (
            R + staged(a=BY_PARAMETER, b=BY_PARAMETER) + "sweep: {stages.b.parameters.r: [1 mm]}",
            "'a' uses this",
        ),
        (
            R + BY_PARAMETER + "operating_points: {a: {parameters.r: 1 mm}, b: {}}\n"
            'objective: {target: {width: "${2 * parameters.r}"}}',
            "would not follow parameters.r",
        ),
        (
            R + BY_PARAMETER + "sweep: {parameters.r: [1 mm]}\n"
            'objective: {require: {width: {max: "${parameters.r}"}}}',
            "would not follow parameters.r",
        ),
        (
            ROD + 'operating_points: {a: {"geometry.lengths[0]": 1 mm}}\n'
            "sweep: {geometry.lengths: [[1 mm, 2 mm]]}",
            r"sets geometry.lengths\[0\], which this would undo",
        ),
        (
            staged(a=ROD) + 'objective: {require: {stages.a.width: {max: "${a.metrics.length}"}}}',
            "cannot use a stage's result",
        ),
        (
            ROD + "operating_points: {high: {}}\nobjective: {minimize: hihg.width}",
            "Did you mean 'high'",
        ),
        (ROD + tolerance("solver.pause", "{sigma: 1 %}"), "percentage of 0"),
        (ROD + tolerance("solver.stretch", '{sigma: "${2 * 1 %}"}'), "two readings"),
        (ROD + tolerance("solver.stretch", "{sigm: 1 %}"), r"^[^\n]*Did you mean 'sigma'\?$"),
        (
            "parameters:\n"
            + "".join(f"  p{i}: ${{parameters.p{i + 1}{'*1' * 400}}}\n" for i in range(9))
            + "  p9: 1 mm\n"
            + ROD.replace("2 mm", "${parameters.p0}"),
            "too long a chain",
        ),
    ],
    ids=lambda value: "" if len(value) > 60 else None,
)
def test_what_could_mislead_is_refused(refusal, text, message):
    assert re.search(message, refusal(text))


def test_a_stage_may_sample_a_parameter_that_only_later_stages_share(run_text):
    first = BY_PARAMETER + tolerance("parameters.r", "{sigma: 0.1 mm}")
    result = run_text(R + staged(a=first, b=BY_PARAMETER))
    assert result.stages["a"].tolerance["metrics"]["width"]["std"] == pytest.approx(2e-4, rel=0.1)


@pytest.mark.parametrize(
    ("text", "metric", "std"),
    [
        (SYMMETRIC + tolerance("geometry.lengths[-1]"), "pieces", [0, 1e-3, 0]),
        (SYMMETRIC + tolerance("geometry.lengths[0]"), "pieces", [1e-3, 0, 1e-3]),
        (SYMMETRIC + tolerance("geometry.lengths[2]"), "pieces", [0, 0, 1e-3]),
        (ROD + tolerance("geometry.diameter", "{sigma: 0.1 mm}"), "width", 1e-4),
        (
            ROD.replace("radius", "diameter") + tolerance("geometry.radius", "{sigma: 0.1 mm}"),
            "width",
            2e-4,
        ),
        (ROD + tolerance("geometry.radius", "{plus_minus: ±0.3 mm}"), "width", 6e-4 / 3**0.5),
        (ROD + tolerance("solver.stretch", "{sigma: 0.01}"), "length", 4e-4),
        (
            "parameters: {error: 1 %}\n"
            + ROD
            + "  stretch: 10\n"
            + tolerance("solver.stretch", '{sigma: "${parameters.error}"}'),
            "length",
            4e-3,
        ),
        (
            "parameters: {all: [1 cm, 2 cm]}\n"
            + SYMMETRIC.replace("[10 mm, 30 mm]", "${parameters.all}")
            + tolerance("geometry.radius", "{sigma: 0.1 mm}"),
            "width",
            2e-4,
        ),
    ],
    ids=lambda value: value if value in ("pieces", "width", "length") else "",
)
def test_an_error_lands_where_its_path_says(run_text, text, metric, std):
    assert run_text(text).tolerance["metrics"][metric]["std"] == pytest.approx(std, rel=0.1)


def test_the_yield_is_traced_to_the_limits_that_cost_it(run_text):
    text = ROD + "objective: {require: {pieces: {min: [9.5 mm, 1 mm]}, length: {max: 40 mm}}}\n"
    result = run_text(text + tolerance("geometry.lengths[0]", "{plus_minus: 1 mm}")).tolerance
    shares = {(miss["metric"], miss["side"]): miss["share"] for miss in result["misses"]}
    assert shares == pytest.approx({("length", "max"): 0.5, ("pieces[0]", "min"): 0.25}, abs=0.07)
    assert result["yield"] + sum(shares.values()) == pytest.approx(1)


def test_an_error_can_be_added_to_what_a_wave_brings(run_text):
    text = staged(one=DISK, two=FED) + tolerance("stages.two.solver.power", "{sigma: 2 %}")
    result = run_text(text)
    spread = result.tolerance["metrics"]["stages"]["two"]["absorbed_power"]
    nominal = result.stages["two"].metrics["absorbed_power"][0]
    assert spread["mean"] == pytest.approx([nominal], rel=0.005)
    assert spread["std"] == pytest.approx([0.02 * nominal], rel=0.1)


T = "parameters: {t: 1.5 mm, half: '${parameters.t / 2}', d: 2 in, share: 0.9}\n"
BATCHED = DISK.replace("1.5 mm", "${2 * parameters.half}").replace(
    "radius: 25.4 mm", "diameter: ${parameters.d}"
)


@pytest.mark.parametrize(
    "study",
    [
        "sweep: {parameters.t: [0 mm, 1 mm, 2 mm], geometry.radius: [1 mm, 1 in]}",
        "sweep: {parameters.d: [1 in, 3 in], solver.bandwidth: [0, 1 GHz]}",
        tolerance("parameters.t", samples=20),
        tolerance("geometry.radius", samples=20),
        tolerance("geometry.layers[0].thickness", "{plus_minus: 3 %}", 20),
        tolerance("solver.frequency", "{sigma: 1 ghz}", 20),
    ],
)
def test_a_batch_agrees_with_single_solves(run_text, monkeypatch, study):
    def numbers():
        result = run_text(T + BATCHED + study)
        if result.tolerance:
            return [result.tolerance["failed"], *result.tolerance["metrics"]["reflected"].values()]
        return [row["metrics"]["reflected"] if row["metrics"] else -1 for row in result.sweep]

    batched = numbers()
    monkeypatch.setattr(TransferMatrix, "solve_batch", gyro.Solver.solve_batch)
    assert batched == pytest.approx(numbers(), rel=1e-10)


@pytest.mark.parametrize(
    "study",
    [
        "sweep: {geometry.radius: {from: 1 mm, to: 1 in, points: 50}}",
        search("geometry.radius", "[1 mm, 1 in]", "minimize: tolerance.worst.reflected")
        + tolerance("geometry.radius", samples=3),
    ],
)
def test_a_study_is_batched_even_if_its_start_has_no_answer(run_text, monkeypatch, study):
    solves, solve = [], TransferMatrix.solve
    monkeypatch.setattr(TransferMatrix, "solve", lambda *args: solves.append(1) or solve(*args))
    result = run_text(DISK.replace("25.4 mm", "1 mm") + study, workers=1)
    assert len(solves) <= 2
    best = (result.sweep or result.designs)[-1]
    alone = run_text(DISK, set={"geometry.radius": f"{best['parameters'][0]['value']} m"})
    assert best["metrics"]["reflected"] == pytest.approx(alone.metrics["reflected"])


def test_a_percentage_within_is_of_the_value(run_text):
    text = DISK + "objective: {target: {vswr_center: {value: 2, within: 10 %}, "
    text += "transmitted: {value: 0.5, within: 10 %}}}\n"
    text += 'sweep: {"geometry.layers[0].thickness": {from: 1 mm, to: 2 mm, points: 10}}'
    scores = [
        ((row["metrics"]["vswr_center"] - 2) / 0.2) ** 2
        + ((row["metrics"]["transmitted"] - 0.5) / 0.1) ** 2
        for row in run_text(text).designs
    ]
    assert scores == sorted(scores)


def test_limits_and_swept_lists_may_be_parameters(run_text):
    text = "parameters: {most: [1 cm, 2 cm], tried: [1 cm, 3 cm]}\n" + ROD
    text += 'objective: {require: {pieces: {max: "${parameters.most}"}}}\n'
    text += 'sweep: {"geometry.lengths[1]": "${parameters.tried}"}'
    assert [row["feasible"] for row in run_text(text).sweep] == [True, False]


def test_the_last_entry_is_found_in_lists_of_any_length(run_text):
    text = ROD + 'objective: {require: {"pieces[-1]": {min: 2 cm}}}\n'
    text += "sweep: {geometry.symmetric: [false, true]}"
    assert [row["feasible"] for row in run_text(text).sweep] == [True, False]


def test_an_operating_point_may_nest_its_paths(run_text):
    points = "operating_points:\n  p:\n    parameters: {r: 5 mm}\n"
    points += "    stages: {a: {solver: {stretch: 2}}}\n"
    metrics = run_text(R + staged(a=BY_PARAMETER) + points).metrics["p"]["stages"]["a"]
    assert (metrics["width"], metrics["length"]) == (0.01, 0.08)


def test_a_flag_that_is_met_does_not_hide_the_room_to_other_limits(run_text):
    text = ROD + search("geometry.radius", goal="require: {thick: false, width: {max: 1 m}}")
    widths = [design["metrics"]["width"] for design in run_text(text).designs]
    assert widths == sorted(widths)
    assert widths[0] < 0.003


def test_each_design_says_what_it_misses(run_text):
    text = ROD + search("geometry.radius", goal="require: {thick: true, length: {max: 1 m}}")
    assert {tuple(design["misses"]) for design in run_text(text).designs} == {("thick",)}


def test_a_stored_design_runs_without_a_key_that_only_the_sweep_gave(run_text, tmp_path):
    text = DISK.replace("  power: 200 kW\n", "") + "sweep: {solver.power: [1 kW, 9 kW]}\n"
    result = run_text(text + "objective: {minimize: 'absorbed_power[0]'}", out=tmp_path / "out")
    assert gyro.run(tmp_path / "out" / "design.yaml").metrics == result.metrics


def test_a_step_in_a_line_warns_under_any_wall_solver(run_text):
    cavity = "{type: tangent-wall-cavity, radius: 7.5 mm, lengths: [3 cm, 75 mm, 3 cm], "
    cavity += "angles: [2.3 deg, 0, 3 deg]}"
    pipe = "{type: linear-taper, radii: [9.2 mm, 9.2 mm], lengths: [5 mm]}"
    text = f"geometry: {{type: line, parts: [{cavity}, {pipe}]}}\nmodes: TE01\n"
    result = run_text(text + "solver: {type: cold-cavity}")
    assert any("parts[1]" in warning and "step" in warning for warning in result.warnings)


def test_swept_modes_are_named_as_gyro_writes_them(run_text):
    result = run_text(DISK.replace("TE0,2", "{TE01: 0.5, TE02: 0.5}") + "sweep: {modes: [h02]}")
    assert result.sweep[0]["parameters"][0]["value"] == "TE0,2"
