"""A table is read rightly in silence, read with a guess that says how to settle it, or refused."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest

import gyro
from gyro_waveguide.wall_profile import WallProfile

POINTS = [[0, 6.35], [25.4, 7.62], [127, 8.89]]
RADII = "0,6.35\n25.4,7.62\n127,8.89\n"
DIAMETERS = "0,12.7\n25.4,15.24\n127,17.78\n"
SECOND = "0,6.35,3\n25.4,7.62,3.1\n127,8.89,3\n"
THIRD = "0,3,6.35\n25.4,3.1,7.62\n127,3,8.89\n"
HEADER = "z (mm),r (mm)\n"
MM = {"unit": "mm"}


@pytest.fixture
def wall(tmp_path):
    def wall(text, **keys):
        path = tmp_path / "wall.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return WallProfile(file=path, **keys)

    return wall


def assert_read_rightly_in_silence(wall):
    np.testing.assert_allclose(1e3 * wall.polyline(), POINTS)
    assert wall.file_reading.guesses == ()


@pytest.mark.parametrize(
    "text",
    [
        HEADER + RADII,
        "Cavity 7\n" + HEADER + RADII + "End of table\n",
        "Axial position (mm),Inner wall radius (mm)\n" + RADII,
        "z (mm),Bore radius (mm)\n" + RADII,
        "z (mm),Rc (mm)\n" + RADII,
        "'z','r'\n" + RADII,
        "z/mm,r/mm\n" + RADII,
        "Cavity of 15.24 mm diameter\n" + HEADER + RADII,
        "z (mm),Innenradius (mm)\n" + RADII,
        "z (mm),R(z) (mm)\n" + RADII,
        "z (mm),half diameter (mm)\n" + RADII,
        "Z (MM),Radius (Mm)\n" + RADII,
        "# z, r\nZ (mm),R_in\n" + RADII,
        "x (mm),y (mm)\n" + RADII,
        *(f"z (mm),{name} (mm)\n" + DIAMETERS for name in ("2×R", "2 R", "2*r", "R x 2", "Bore")),
        "z,Rin,R_out\n" + SECOND,
        "z,R_out,R_in\n" + THIRD,
        "z,Rcav,R_beam\n" + SECOND,
        "z,y,Fillet radius\n" + SECOND,
        "z,beam radius,wall radius\n" + THIRD,
        "z,r,D\n0,6.35,12.7\n25.4,7.62,15.24\n127,8.89,17.78\n",
        "z (mm) Wall radius (mm) B (T)\n" + SECOND.replace(",", " "),
        # A flat sketch, in each of three planes.
        "X,Y,Z\n0,6.35,0\n25.4,7.62,0\n127,8.89,0\n",
        "X,Y,Z\n6.35,0,0\n7.62,0,25.4\n8.89,0,127\n",
        "X,Y,Z\n0,6.35,0\n0,7.62,25.4\n0,8.89,127\n",
        # R's write.table and write.csv, then pandas' print.
        '"z" "r"\n"1" 0 6.35\n"2" 25.4 7.62\n"3" 127 8.89\n',
        '"z..mm." "r..mm." "note"\n"1" 0 6.35 "a"\n"2" 25.4 7.62 "b"\n"3" 127 8.89 "c"\n',
        '"","z","r"\n"1",0,6.35\n"2",25.4,7.62\n"3",127,8.89\n',
        "   z (mm)  r (mm)\n0     0.0    6.35\n1    25.4    7.62\n5   127.0    8.89\n",
        "       z     r\n0    0.0  6.35\n1   25.4  7.62\n2  127.0  8.89\n\n[3 rows x 2 columns]\n",
        # Line breaks in quoted cells, then Origin's names, units and comments.
        'z,r,note\n0,6.35,"gun end\n\nsee ""A"", 2"\n25.4,7.62,\n127,8.89,\n',
        '"z\n(mm)","r\n(mm)"\n' + RADII,
        "Axial position\tRadius\nmm\tmm\n\tas built\n" + RADII.replace(",", "\t"),
        "z,r\nmm,mm\nfrom the gun,as built\n" + RADII,
        "*********\n" + HEADER + "-----,-----\n" + RADII + "*********\n",
    ],
)
def test_a_clearly_labelled_table_is_read_with_no_guess(wall, text):
    assert_read_rightly_in_silence(wall(text, **MM))


@pytest.mark.parametrize(
    ("text", "guess", "cure"),
    [
        (RADII, "column 2 was taken as the wall's radius", {"measure": "radius"}),
        ("z,Średnica\n" + DIAMETERS, "'Średnica'.*`measure: diameter`", {"measure": "diameter"}),
        (("z,Диаметр\n" + DIAMETERS).encode("cp1251"), "diameter", {"measure": "diameter"}),
        ("z,twice the radius\n" + DIAMETERS, "does not clearly say", {"measure": "diameter"}),
        ("z,R (doubled)\n" + DIAMETERS, "does not clearly say", {"measure": "diameter"}),
        ("Diameters\nx,y\n" + DIAMETERS, "does not clearly say", {"measure": "diameter"}),
        *(
            (text, "does not clearly say", {"measure": "diameter"})
            for text in (
                "x,y\n# y is the diameter\n" + DIAMETERS,
                "x,y\nmm,mm\nposition,diameter\n" + DIAMETERS,
                "x,y\n" + DIAMETERS + "All values are diameters\n",
            )
        ),
        *(
            (f"z,{name}\n" + RADII, "does not clearly say", {"measure": "radius"})
            for name in ("∆r", "r'", "r-a", "R+R")
        ),
        ("∆z,r\n" + RADII, "not clearly name z", {"columns": [1, 2]}),
        *(
            (f"z,R,{name}\n" + THIRD, f"'{name}' could be meant", {"columns": [1, 3]})
            for name in ("a", "Rc")
        ),
        ("z,wall,beam radius\n" + SECOND, "column 2 'wall' was taken", {"measure": "radius"}),
        ("z,R_beam,Wand\n" + THIRD, "something other", {"columns": [1, 3], "measure": "radius"}),
        ("z,r,Rcav\n" + THIRD, "'Rcav' could be meant", {"columns": ["z", "rcav"]}),
        ("z,a (mm),Rayon2 (mm)\n" + SECOND, "'Rayon2 .mm.' could be", {"columns": ["z", "a"]}),
        ("Ort,r\n" + RADII, r"not clearly name z.*`columns: \[1, 2\]`", {"columns": [1, 2]}),
        ("z r\n1 0 6.35\n2 25.4 7.62\n3 127 8.89\n", "number the rows", {"columns": [2, 3]}),
        (
            HEADER + RADII + "l35,g.1\n",
            r"line 5, 'l35,g.1'.*`skip_rows: \[5\]`",
            {"skip_rows": [5]},
        ),
        (HEADER + RADII + "****************\n", "line 5", {"skip_rows": [5]}),
        (HEADER + "***,***\n" + RADII, "line 2", {"skip_rows": [2]}),
        (HEADER + RADII + "N/A\n", "line 5", {"skip_rows": [5]}),
        (
            "z,Wand,ID\n0,6.35,1\n25.4,7.62,2\n127,8.89,3",
            "number the rows",
            {"columns": [1, 2], "measure": "radius"},
        ),
        (
            "point,z,r\nA,0,6.35\nB,25.4,7.62\nC,127,8.89\nTotal,152.4,22.86\n",
            "line 5 was read as a point",
            {"skip_rows": [5]},
        ),
        ("-5,6\n" + HEADER + RADII, "line 1", {"skip_rows": 1}),
        ("start,6\n" + RADII, "line 1", {"skip_rows": 1, "measure": "radius"}),
        ("-5;6\n" + RADII, "line 1", {"skip_rows": 1, "measure": "radius"}),
    ],
)
def test_a_guess_is_reported_and_the_spec_can_settle_it(wall, text, guess, cure):
    assert re.search(guess, " ".join(wall(text, **MM).file_reading.guesses))
    assert_read_rightly_in_silence(wall(text, **MM, **cure))


def test_a_note_that_contradicts_the_heading_is_doubted_and_the_spec_overrules_both(wall):
    text = "# the values are diameters\n" + HEADER + DIAMETERS
    assert "`measure: diameter`" in wall(text).file_reading.guesses[0]
    assert_read_rightly_in_silence(wall(text, measure="diameter"))


def test_ditto_marks_swallow_no_row(wall):
    read = wall('z,r,note\n0,6.35,"\n25.4,7.62,"\n127,8.89,\n', **MM)
    np.testing.assert_allclose(1e3 * read.polyline(), POINTS)


def test_columns_that_seem_swapped_or_to_hold_lengths_are_doubted(wall):
    (swapped,) = wall("6,1\n7,30\n8,90\n", measure="radius", **MM).file_reading.guesses
    (lengths,) = wall("length,r\n10,6\n30,7\n", **MM).file_reading.guesses
    assert "swapped" in swapped and "lengths of sections" in lengths


@pytest.mark.parametrize("lost", ["#REF!,#REF!", "#ЗНАЧ!,#ЗНАЧ!", "n/a,n/a", "NaN,NaN", "NA,"])
def test_a_lost_row_at_either_end_is_refused(wall, lost):
    for text, line in (
        (HEADER + RADII + lost, 5),
        (f"{HEADER}{lost}\n{RADII}", 2),
        (f"{lost}\n{RADII}", 1),
    ):
        with pytest.raises(gyro.InputError, match=rf"wall.csv:{line}: .*skip_rows: \[{line}\]"):
            wall(text, **MM)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("     z  r\n0    0  6\n..  .. ..\n98  30  7\n99  31  7\n", MM, ":3: '..' is not a number"),
        ("z (mm),r (mm)\n0,6,3\n1,7,5\n", {}, "part the columns by semicolons"),
        (HEADER + RADII, {"columns": ["z", "Rw"]}, "'Rw'.*under 'z .mm.,r .mm.'.*1, 2"),
        (HEADER + RADII, {"columns": [1, 3]}, "not two of the columns"),
        (HEADER + RADII, {"columns": [2, "r"]}, "one column twice"),
        (HEADER + RADII, {"sheet": "Wall"}, "sheet: goes only with an .xlsx"),
        (HEADER + RADII, {"unit": ["mm", "in"]}, "the file's unit is mm, but the spec says in"),
        (HEADER + RADII + "****,****", {}, r":5: '\*+' is not a number"),
        (HEADER + RADII + "####,####", {}, ":5: '####' is not a number"),
        (HEADER + "0,0\n" + RADII, {}, ":2: .*lies on the axis.*end faces"),
        (HEADER + "0,-6\n9,-7", {}, ":2: .*below the axis"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(wall, text, keys, message):
    with pytest.raises(gyro.InputError, match=message):
        wall(text, **keys)


def test_each_column_may_have_its_own_unit(wall):
    text = "1 .5 0\n2 .6 2.54\n3 .7 12.7"
    assert_read_rightly_in_silence(
        wall(text, columns=[3, 2], unit=["cm", "in"], measure="diameter")
    )


def test_the_summary_says_what_was_read(wall):
    reading = wall("Cavity 7\nz (mm),D (in)\n0,.5\n# 9,.6\n30,.7\nEnd\n").file_reading
    assert reading.summary == (
        "wall.csv: 2 rows (lines 3-5), with z from column 1 'z (mm)' in mm and the diameter from "
        "column 2 'D (in)' in in. Lines skipped: 1, 4, 6."
    )


TABLE = [["z (mm)", "r (mm)"], *POINTS]


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "wall.xlsx")
        return tmp_path / "wall.xlsx"

    return workbook


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))
    return path


def test_a_workbook_is_read_from_the_sheet_that_holds_a_wall(workbook):
    field = [["z (mm)", "Bz (T)"], [0, 1], [9, 2]]
    offset = [[], *([None, *row] for row in TABLE)]
    wall = WallProfile(file=workbook(Notes=[["Cavity 7"]], Magnet=field, Bore=offset))
    assert_read_rightly_in_silence(wall)
    assert wall.file_reading.summary.startswith("wall.xlsx, sheet 'Bore': 3 rows (lines 3-5)")


def test_of_two_sheets_with_walls_the_spec_chooses(workbook):
    path = workbook(Old=[TABLE[0], [0, 1], [9, 2]], New=TABLE)
    assert "'New' holds a table too" in WallProfile(file=path).file_reading.guesses[0]
    for sheet in ("new", 2):
        assert_read_rightly_in_silence(WallProfile(file=path, sheet=sheet))
    with pytest.raises(gyro.InputError, match=r"no sheet 'Newer'.*Old, New"):
        WallProfile(file=path, sheet="Newer")


def test_a_formula_counts_by_its_saved_value_and_is_refused_without_one(workbook):
    with pytest.raises(gyro.InputError, match=r":5: the formula '=A4.1' has no saved value"):
        WallProfile(file=workbook(Wall=[*TABLE, ["=A4+1", "=B4"]]))
    path = workbook(Wall=[*TABLE[:3], [127, "=B3+1.27"]])
    text = zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
    empty = re.search(rb"</f><v ?/>|</f><v></v>", text)[0]
    assert_read_rightly_in_silence(WallProfile(file=rewritten(path, empty, b"</f><v>8.89</v>")))


def test_a_workbook_that_understates_its_size_loses_no_row(workbook):
    path = rewritten(workbook(Wall=TABLE), b'ref="A1:B4"', b'ref="A1:B3"')
    assert_read_rightly_in_silence(WallProfile(file=path))


def test_a_workbook_that_unpacks_to_a_huge_size_is_not_opened(workbook):
    path = rewritten(workbook(Wall=TABLE), b"<sheetData>", b"<sheetData>" + b" " * 51_000_000)
    with pytest.raises(gyro.InputError, match="unpacks to over the limit"):
        WallProfile(file=path)
