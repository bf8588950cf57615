"""Whole specs, with the real solvers.

The 24 GHz resonance is the cold cavity's of docs/papers.md, and a cavity's targets are the
spec's own. The windows' optima are the best known, and pin gyro's own output.
"""

import subprocess
import sys

import pytest

import gyro

MATERIALS = [(3.8, 0.00158), (9.6, 0.00068), (1.75, 0.005)]


def window(method, count, radius, mode, solver, objective, thickness):
    layers = [
        {"thickness": "0.08 in", "permittivity": permittivity, "loss_tangent": loss}
        for permittivity, loss in MATERIALS[:count]
    ]
    vary = {f"geometry.layers[{layer}].thickness": thickness for layer in range(count)}
    return {
        "geometry": {
            "type": "dielectric-stack",
            "radius": radius,
            "symmetric": True,
            "layers": layers,
        },
        "modes": mode,
        "solver": {"type": "transfer-matrix", **solver},
        "objective": objective,
        "optimizer": {"type": method.type_name, "vary": vary},
    }


def flattest_match(centre, kilowatts):
    limits = {
        "vswr_center": {"max": centre},
        "vswr_slope": {"max": "0.4 /GHz"},
        "absorbed_power": {"max": [f"{each} kW" for each in kilowatts]},
    }
    return {"minimize": "vswr_max", "require": limits}


def window_60ghz(method, kilowatts):
    solver = {"frequency": "60 GHz", "bandwidth": "3 GHz", "power": "200 kW"}
    objective = flattest_match(1.1, kilowatts)
    return window(method, 3, "1 in", "TE0,2", solver, objective, ["0.03 in", "0.1 in"])


def cavity(method, solver, objective, vary):
    return {
        "geometry": {
            "type": "tangent-wall-cavity",
            "radius": "7.5 mm",
            "lengths": ["30 mm", "75 mm", "30 mm"],
            "angles": ["2.3 deg", "0 deg", "3 deg"],
        },
        "modes": "TE0,1",
        "solver": solver,
        "objective": objective,
        "optimizer": {"type": method.type_name, "vary": vary},
    }


def values(result):
    return [parameter["value"] for parameter in result.designs[0]["parameters"]]


@pytest.mark.parametrize("seed", range(3))
def test_the_60ghz_window(method, seed):
    spec = window_60ghz(method, [1, 1, 3, 1, 1])
    result = gyro.run(spec, set={"optimizer.seed": seed}, workers=1)
    assert result.feasible
    assert result.metrics["vswr_max"] == pytest.approx(1.0467, abs=1e-4)
    assert [x / 0.0254 for x in values(result)] == pytest.approx([0.0337, 0.0363, 0.0602], abs=2e-4)


def test_the_100ghz_window(method):
    solver = {"frequency": "100 GHz", "bandwidth": "5 GHz", "power": "500 kW"}
    objective = flattest_match(1.05, [2, 2, 8, 2, 2])
    spec = window(method, 3, "1 in", "TE0,4", solver, objective, ["0.02 in", "0.08 in"])
    result = gyro.run(spec, workers=1)
    assert result.feasible
    assert result.metrics["vswr_max"] == pytest.approx(1.0464, abs=1e-4)


def test_impossible_limits_give_the_closest_window(method):
    result = gyro.run(window_60ghz(method, [0.1] * 5), workers=1)
    assert not result.feasible
    own = gyro.run({k: v for k, v in window_60ghz(method, [1] * 5).items() if k != "optimizer"})
    assert sum(result.metrics["absorbed_power"]) < 0.5 * sum(own.metrics["absorbed_power"])


def test_a_window_in_whole_mils(method):
    thickness = {"min": "30 mil", "max": "100 mil", "step": "1 mil"}
    solver, objective = {"frequency": "28 GHz"}, {"maximize": "transmitted"}
    result = gyro.run(window(method, 2, "1.5 in", "TE0,2", solver, objective, thickness), workers=1)
    assert values(result) == pytest.approx([32 * 25.4e-6, 45 * 25.4e-6])


def test_a_cavity_for_a_frequency_and_q(method):
    target = {"frequency": "24 GHz", "q_diffractive": 1500}
    vary = {"geometry.radius": ["7 mm", "8 mm"], "geometry.lengths[1]": ["50 mm", "120 mm"]}
    spec = cavity(method, {"type": "cold-cavity"}, {"target": target}, vary)
    metrics = gyro.run(spec, set={"optimizer.max_evaluations": 200}, workers=1).metrics
    assert metrics["frequency"] == pytest.approx(24e9, rel=1e-6)
    assert metrics["q_diffractive"] == pytest.approx(1500, rel=1e-4)


def test_a_search_for_zero_reflection_finds_the_resonance(method):
    solver = {"type": "cavity-reflection", "frequency": "24.42 GHz", "q_diffractive": 3000}
    vary = {"solver.frequency": ["24.402 GHz", "24.458 GHz"], "solver.q_diffractive": [470, 6080]}
    result = gyro.run(cavity(method, solver, {"minimize": "boundary_mismatch"}, vary), workers=1)
    assert result.metrics["boundary_mismatch"] < 1e-4
    assert values(result)[0] == pytest.approx(24.43344e9, rel=1e-6)
    assert values(result)[1] == pytest.approx(1184.8, rel=1e-3)


def test_the_optimizers_do_not_import_scipy():
    code = (
        "import sys, gyro_optimizers.simplex, gyro_optimizers.pattern_search\n"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
