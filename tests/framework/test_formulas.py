"""Powers and roots in a formula, and electronvolts. The expected values are closed forms."""

import pytest
from support.running import ROD

from gyro.units import parse_quantity


def with_radius(formula):
    return "parameters: {area: 9 mm^2, n: 2}\n" + ROD.replace("2 mm", f"${{{formula}}}")


@pytest.mark.parametrize(
    ("formula", "millimetres"),
    [
        ("sqrt(parameters.area)", 3),
        ("parameters.area ** 0.5 * parameters.n^parameters.n", 12),
        ("SQRT((3 mm)^2 + 16 mm^2)", 5),
        ("8 mm/sqrt(4)", 4),
        ("1/sqrt(4) * 1 mm", 0.5),
        ("(5 + -2^2) * 1 mm", 1),
        ("2^3^2 * 2^-8 * 1 mm", 2),
        ("(parameters.area * 3 mm)^(1/3)", 3),
        ("(80 keV / 20 kV)^1.5 * 1 mm", 8),
    ],
)
def test_powers_and_roots(run_text, formula, millimetres):
    assert run_text(with_radius(formula)).metrics["width"] == pytest.approx(2e-3 * millimetres)


def test_a_root_follows_a_sweep(run_text):
    text = with_radius("sqrt(parameters.area)") + "sweep: {parameters.area: [1 mm^2, 4 mm^2]}"
    assert [row["metrics"]["width"] for row in run_text(text).sweep] == pytest.approx([2e-3, 4e-3])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("sqrt(4 mm)", "a length to the power 0.5 has no unit"),
        ("(2 mm)^2", "but this key takes a length"),
        ("(2 mm)^parameters.n", "a power that may vary"),
        ("2^(1 mm)", "a power must be a plain number"),
        ("2 mm ** 2", "of the unit or of the whole value"),
        ("sqrt(0 - parameters.n) * 1 mm", "root of a negative number"),
        ("9^9^9^9 * 1 mm", "must be"),
        ("sqrt(4 * 1 mm", "not closed"),
        ("2^", "lacks a value"),
        ("exp(1) * 1 mm", "operator missing"),
    ],
)
def test_what_has_no_checked_value_is_refused(refusal, formula, message):
    assert message in refusal(with_radius(formula))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("96 keV", "V", 96e3),
        ("0.5MeV", "V", 5e5),
        ("27 KEV", "V", 27e3),
        ("2 keV", "J", 3.204353e-16),
    ],
)
def test_an_electronvolt_is_the_energy_that_a_volt_gives(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-6, abs=0)
