from pathlib import Path

import pytest

import gyro
from gyro_cavity._design import starting_spec

SPECS = Path(__file__).parents[2] / "specs"


@pytest.mark.parametrize(
    ("frequency", "mode", "q"),
    [
        (24e9, "TE0,1", None),
        (2.45e9, "TE1,1", 150),
        (170e9, "TE32,9", 1200),
        (140e9, "TE28,8,2", 500),
        (1e12, "TE100,50", 2e4),
    ],
)
def test_a_starting_spec_meets_its_target_as_written(frequency, mode, q, tmp_path):
    (tmp_path / "cavity.yaml").write_text(starting_spec(frequency, mode, q))
    result = gyro.run(tmp_path / "cavity.yaml", workers=1)
    assert result.metrics["frequency"] == pytest.approx(frequency, rel=1e-6)
    assert q is None or result.metrics["q_diffractive"] == pytest.approx(q, rel=1e-4)
    # For these two extremes, coupling is estimated to move Q by 7 % and 5 %.
    expected = ["One mode is not enough for this wall"] if mode in ("TE1,1", "TE100,50") else []
    assert [warning.split(":")[0] for warning in result.warnings] == expected


def test_the_first_cavity_follows_the_papers_rules():
    text = starting_spec(24e9, "TE01")
    assert "radius: 7.61766 mm" in text
    assert ", 74.95 mm, " in text  # six wavelengths


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((24, "TE0,1"), "frequency must be"),
        ((24e9, "TM0,1"), "TM"),
        ((24e9, "TE-6,2"), "rotation"),
        ((24e9, "TE0,1", 3), "Q must"),
    ],
)
def test_a_cavity_that_cannot_be_designed_is_refused(arguments, words):
    with pytest.raises(gyro.InputError, match=words):
        starting_spec(*arguments)


def test_the_papers_pattern_search_finds_the_resonance():
    best = gyro.run(SPECS / "cavity_reflection_search.yaml", workers=1).designs[0]
    frequency, q = (parameter["value"] for parameter in best["parameters"])
    # The reference values of test_known_cavities.
    assert frequency == pytest.approx(24.43344327e9, rel=1e-6)
    assert q == pytest.approx(1184.838, rel=1e-3)
