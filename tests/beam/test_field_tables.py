"""A magnetic field from rows, typed or in a file, and how well those rows fit the wall."""

import re

import pytest

import gyro
from gyro_electrons import MAGNETIC_FIELD, Magnet

ROWS = [(0.0, 0.887), (0.0675, 0.889), (0.135, 0.886)]
Z, FIELDS = zip(*ROWS, strict=True)


def magnet(value, **keys):
    return Magnet.of(MAGNETIC_FIELD.convert(value), **keys)


@pytest.fixture
def in_file(tmp_path):
    def in_file(text, **keys):
        (tmp_path / "bz.csv").write_text(text, encoding="utf-8")
        return MAGNETIC_FIELD.convert({"file": tmp_path / "bz.csv", **keys})

    return in_file


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("z (mm);Bz (kG)\n0;8,87\n67,5;8,89\n135;8,86", {}),
        ("Z [CM],B [KG]\n13.5,8.86\n6.75,8.89\n6.75,8.89\n0,8.87", {}),
        ("z/mm Br/mT B_z/mT\n0 1 887\n67.5 0 889\n135 -1 886", {}),
        ("% z (m)   mf.Bz (T)\n0 .887\n.0675 .889\n.135 .886\n2 0", {}),
        ("Axial position,Axial magnetic field\nmm,G\n0,8870\n67.5,8890\n135,8860", {}),
        ("Z (MM),BZ (MT)\n0,887\n67.5,889\n135,886", {}),
        ("z (mm),Bz (m T)\n0,887\n67.5,889\n135,886", {"columns": [1, 2]}),
        ("0 mm 887 mT\n67.5 mm 0.889 T\n135 mm 8.86 kG", {}),
        ("0 8870\n67.5 8890\n135 8860", {"unit": ["mm", "G"]}),
        ("z (mm),B\n0,.887\n67.5,.889\n135,.886", {"unit": "T"}),
        ("z (mm),B1 (T),B2 (T)\n0,1,.887\n67.5,1,.889\n135,1,.886", {"columns": ["z", "B2"]}),
    ],
)
def test_a_file_gives_the_field_of_its_rows(in_file, text, keys):
    field = in_file(text, **keys)
    assert Magnet.of(field).field(Z) == pytest.approx(FIELDS)
    assert "the field from column" in field.file_reading.summary
    assert not field.file_reading.guesses


@pytest.mark.parametrize("header", ["z (mm),Br (T)", "r (mm),Bz (T)", "z (mm),Pole (T)"])
def test_a_heading_that_may_not_be_the_field_on_the_axis_is_a_guess(in_file, header):
    (guess,) = in_file(f"{header}\n0,1\n9,2").file_reading.guesses
    assert "`columns: [1, 2]`" in guess


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("z (mm),B\n0,1\n9,2", r"bz.csv:2: '1' has no unit.*unit: \[mm, T\]"),
        ("z (mm),B (T)\n0,8870\n9,8890", "bz.csv:2: .*check the unit"),
        ("z (mm),B (T)\n0,1\n9,2\n9,3", "bz.csv:4: z = 9 mm has two different fields"),
        ("z (mm),B (T)\n0,1\n9,2\n5,3\n12,1", "bz.csv:4: z turns back"),
    ],
)
def test_a_faulty_file_is_refused_at_its_line(in_file, text, message):
    with pytest.raises(gyro.InputError, match=message):
        in_file(text)


@pytest.mark.parametrize(
    "rows", [ROWS[::-1], [ROWS[0], *ROWS], [(-2, -0.01), (-1, 0), *ROWS, (1, 0)]]
)
def test_typed_rows_may_descend_repeat_or_vanish_far_from_the_wall(rows):
    assert magnet(rows).field(Z) == pytest.approx(FIELDS)
    assert magnet(rows).check_along(0, 0.135) == []


def test_the_other_polarity_gives_the_same_field_and_a_note():
    reversed_magnet = magnet([(z, -field) for z, field in ROWS])
    assert reversed_magnet.field(Z) == pytest.approx(FIELDS)
    (note,) = reversed_magnet.check_along(0, 0.135)
    assert isinstance(note, gyro.Note) and "other polarity" in note


@pytest.mark.parametrize("rows", [[(0, 1), (0.1, 0), (0.2, 1)], [(0, 1), (0.2, -1)], [(0, 0)]])
def test_a_field_that_vanishes_on_the_wall_is_refused(rows):
    with pytest.raises(gyro.InputError, match="vanishes or changes sign on the wall"):
        magnet(rows).check_along(0, 0.135)


@pytest.mark.parametrize(
    ("rows", "shift", "level", "message"),
    [
        (ROWS, 1, gyro.Alarm, "lies off the wall.*uniform 887 mT"),
        (ROWS, 0.027, str, "covers only 80 %"),
        ([(z / 10, field) for z, field in ROWS], 0, gyro.Alarm, "covers only 10 %.*unit of its z"),
        ([(z * 1000, field) for z, field in ROWS], 0, gyro.Alarm, "No row .* unit of its z"),
    ],
)
def test_a_table_that_misses_the_wall_draws_a_warning(rows, shift, level, message):
    (warning,) = magnet(rows, shift=shift).check_along(0, 0.135)
    assert type(warning) is level and re.search(message, warning)


@pytest.mark.parametrize(
    "field", [0.9, [(5, 0.9)], [(-0.1, 0.9), (0.3, 0.8)], [(0.01, 0.9), (0.05, 1)]]
)
def test_a_uniform_field_or_a_ramp_draws_none(field):
    assert magnet(field).check_along(0, 0.135) == []
