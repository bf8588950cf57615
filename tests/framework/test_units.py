import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyro import InputError, kinds, units


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2 in", "m", 0.0508),
        ('2"', "m", 0.0508),
        ("2 inches", "m", 0.0508),
        ("1 1/2 in", "m", 0.0381),
        ("73 mil", "m", 0.0018542),
        ("1.85mm", "m", 0.00185),
        ("7,5 mm", "m", 0.0075),
        ("0,125 mm", "m", 0.000125),
        ("7.5\u00a0MM", "m", 0.0075),
        ("10 µm", "m", 1e-5),
        ("−3 mm", "m", -0.003),
        ("0", "m", 0),
        ("60 ghz", "Hz", 6e10),
        ("500 mhz", "Hz", 5e8),
        ("500 MHZ", "Hz", 5e8),
        ("5 ma", "A", 5e-3),
        ("2 mpa", "Pa", 2e6),
        ("3 PA", "Pa", 3),
        ("3 psec", "s", 3e-12),
        ("2 millipascals", "Pa", 2e-3),
        ("2 mPa/kg", "Pa/T", 2e-2),
        ("1 MA/cm^2", "A/m^2", 1e10),
        ("60e9 Hz", "Hz", 6e10),
        ("2.3°", "rad", math.radians(2.3)),
        ("0.4 /GHz", "1/Hz", 4e-10),
        ("0.4 GHz^-1", "1/Hz", 4e-10),
        ("5.8×10⁷ S/m", "S/m", 5.8e7),
        ("58 MS/m", "S/m", 5.8e7),
        ("42.8 kG", "T", 4.28),
        ("2 kW/cm²", "W/m^2", 2e7),
        ("1 mW", "W", 1e-3),
        ("1 MW", "W", 1e6),
        ("1 000 kW", "W", 1e6),
        ("1,000.5 kW", "W", 1.0005e6),
        ("1.000,5 kW", "W", 1.0005e6),
        ("18 W/(cm K)", "W/(m K)", 1800),
        ("5 %", "", 0.05),
        ("1.5D-3", "", 0.0015),
    ],
)
def test_what_has_one_reading_is_read(text, unit, value):
    assert units.parse_quantity(text, unit) == pytest.approx(value, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,000 kW", "W", "thousands or decimals"),
        ("1 mw", "W", "MW or mW"),
        ("58 ms/m", "S/m", "MS/m or mS/m"),
        ("1 mw/cm^2", "W/m^2", "MW/cm.2 or mW/cm.2"),
        ("9.8 - j0.01", "", "complex number"),
        ("1.5", "m", "no unit"),
        ("2.3", "rad", "no unit"),
        ("1.5 GHz", "m", "is a frequency"),
        ("9.6 mm", "", "no unit"),
        ("1.2.3 mm", "m", "not a number"),
        ("1 2 mm", "m", "not one number"),
        ("nan mm", "m", "not a number"),
        ("1e999 m", "m", "too large"),
        ("20 °C", "K", "kelvin"),
        ("3 furlongs", "m", "not a unit"),
    ],
)
def test_what_has_two_readings_or_none_is_refused(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        units.parse_quantity(text, unit)


UNITS = [("m", "in"), ("m", "mil"), ("m", "mm"), ("Hz", "GHz"), ("rad", "deg"), ("T", "kG")]


@settings(max_examples=300)
@given(st.floats(-1e15, 1e15, allow_subnormal=False), st.sampled_from(UNITS))
def test_units_round_trip(value, pair):
    unit, shown_in = pair
    assert units.parse_quantity(units.exact_text(value, shown_in), unit) == value
    rounded = units.format_quantity(value, unit, shown_in, digits=12)
    assert units.parse_quantity(rounded, unit) == pytest.approx(value, rel=1e-11, abs=1e-300)


@settings(max_examples=500)
@given(st.text("0123456789.,eE+- /^*()mkGHzin%°\"²'x_", max_size=14) | st.text(max_size=8))
def test_any_text_gives_a_finite_number_or_a_refusal(text):
    with contextlib.suppress(InputError):
        assert math.isfinite(units.split_quantity(text)[0])


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("42.8 kg", "T", 4.28), ("42.8 KG", "T", 4.28), ("5.8e7 s/m", "S/m", 5.8e7)],
)
def test_the_wanted_dimension_settles_a_letter_case(text, unit, value):
    assert units.parse_quantity(text, unit) == value


def test_a_large_value_is_rounded_but_written_in_full():
    assert units.format_quantity(0.46879, "A", digits=2) == "470 mA"


# The SI brochure's prefixes.
POWERS = {"f": -15, "p": -12, "n": -9, "µ": -6, "m": -3, "c": -2, "d": -1, "da": 1, "h": 2}
POWERS |= {"k": 3, "M": 6, "G": 9, "T": 12, "P": 15}


@pytest.mark.parametrize(
    "symbol", ["m", "s", "Hz", "N", "J", "W", "V", "A", "S", "Ω", "T", "K", "Pa", "rad", "G", "bar"]
)
def test_a_correct_si_spelling_means_what_si_says(symbol):
    for prefix, power in POWERS.items():
        unit, size = prefix + symbol, 10.0**power
        assert math.isclose(units.parse_quantity(f"1 {unit}", symbol), size)
        assert math.isclose(units.parse_quantity(f"1 W/{unit}", f"W/{symbol}"), 1 / size)


def test_a_column_heading_is_not_taken_for_an_exotic_length():
    with pytest.raises(InputError, match="not a unit"):
        units.unit_scale("Rm", "m")


@pytest.mark.parametrize(
    ("text", "kind", "meant"),
    [
        ("60 mHz", kinds.Quantity("Hz", at_least=1), "60 MHz"),
        ("5 MA", kinds.Quantity("A", at_most=1e5), "5 mA"),
        ("5Mm", kinds.Quantity("m", at_most=100), "5mm"),
        ("1 mW", kinds.Quantity("W", at_least=1), "1 MW"),
    ],
)
def test_a_slip_of_case_that_leaves_the_range_is_named(text, kind, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        kind.convert(text)
