import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyro
from gyro_waveguide.wall_profile import WallProfile

EXPECTED = [[0, 6.35], [25.4, 7.62], [127, 8.89]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "wall.csv"

    def read(text, encoding="utf-8", **keys):
        path.write_bytes(text.encode(encoding))
        return 1e3 * WallProfile(file=path, **keys).polyline()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "z (mm),r (mm)\n0,6.35\n25.4,7.62\n127,8.89\n",
        "Cavity for 24 GHz;\n\nz (mm);R (mm)\n0,0;6,35\n25,4;7,62\n127,0;8,89",
        "z [mm];R [mm];\n0,000;6,350;\n25,400;7,620;\n;;\n127,000;8,890;\n",
        "sep=;\nDate;2024;11\nz/mm;r/mm\n0;6.35\n25.4;7.62\n127;8.89\nEnd of table\n",
        "z_mm\tr_mm\n0\t6,35\n25,4\t7,62\n127\t8,89\n",
        "z (mm) r (mm)\n0,0 6,35\n25,4 7,62\n127,0 8,89\n",
        "# z [m]   r [m]\n 0D+00  6.35D-03\n 2.54d-2  7.62D-03 ! corner\n# note\n .127  8.89e-3",
        "z;r\n(mm);(mm)\n0;6,350E+00\n2,540E+01;7,62\n127;8,89\n",
        "  z    r\n [mm] [mm]\n----------\n  0  6.35\n 25.4 7.62\n 127 8.89\n",
        "Axial position (in)  Inner diameter (in)\n0  0.5\n1  0.6\n5  0.7\n",
        'z ("),Ø (")\n0,.5\n1,.6\n5,.7\n',
        "Länge in mm;Durchmesser in mm\n0;12,7\n25,4;15,24\n127;17,78\n",
        "z (cm),2R (mil)\n0,500\n2.54,600\n12.7,700\n",
        "radius (mm),z (mm)\n6.35,0\n7.62,25.4\n8.89,127\n",
        "n,z (mm),D (mm),r (mm),note\n1,0,12.7,6.35,gun\n2,25.4,15.24,7.62,\n3,127,17.78,8.89,x",
        '"z, mm","r, mm"\n"0,0","6,35"\n"25,4","7,62"\n"127,0","8,89"\n',
        ",z (mm),r (mm)\n,0,6.35\n,25.4,7.62\n,127,8.89\n",
        "| z (mm) | r (mm) |\n|---|---|\n| 0 | 6.35 |\n| 25.4 | 7.62 |\n| 127 | 8.89 |\n",
        "0 mm 6.35 mm\n1 in 7.62mm\n127 mm 8890 µm\n",
        "All dimensions in mm\n3\n0 6.35\n25.4 7.62\n127 8.89\n",
        "Ort (mm);Wand (mm)\n0;6,35\n25,4;7,62\n127;8,89\n",
        "x (mm),y (mm)\n127,8.89\n25.4,7.62\n0,6.35\n",
        "z (mm),r (mm)\n0,6.35\nz (mm),r (mm)\n25.4,7.62\n127,8.89\n",
        "z (µm);r (µm)\n0;6 350\n25 400;7 620\n127 000;8 890\n",
        "n z (mm) r (mm) note\n1 0 6.35\n2 25.4 7.62\n3 127 8.89\n",
        "z (mm),ID (mm)\n0,12.7\n25.4,15.24\n127,17.78\n",
        "ID,z (mm),D/2 (mm)\n1,0,6.35\n2,25.4,7.62\n3,127,8.89\n",
        "z (mm);r (mm)\n0;6,350\n25,400;7,620\n127;8,890\n",
        "z(mm) Dcav(mm)\n0 12.7\n25.4 15.24\n127 17.78\n",
        "z (mm),outer radius (mm),ID (mm)\n0,20,12.7\n25.4,20,15.24\n127,20,17.78\n",
        "Diameter 15 mm\nz (mm),r (mm)\n0,6.35\n25.4,7.62\n127,8.89\n",
        "Before the diamond window\n0 mm 6.35 mm\n25.4 mm 7.62 mm\n127 mm 8.89 mm\n",
        "z_in,r_in\n0,0.25\n1,0.3\n5,0.35\n",
        "Wall z and r of a cavity\nz(mm) r(mm)\n0 6.35\n25.4 7.62\n127 8.89\n",
    ],
)
def test_tables_are_read_as_people_save_them(read, text):
    np.testing.assert_allclose(read(text), EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_encodings_are_read(read, encoding):
    text = "z (µm);Ø (mm)\r\n0;12,7\r\n25400;15,24\r\n127000;17,78\r\n"
    np.testing.assert_allclose(read(text, encoding), EXPECTED)


def test_the_spec_says_what_a_bare_table_does_not(read):
    np.testing.assert_allclose(read("0 .5\n1 .6\n5 .7", unit="in", measure="diameter"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "wall.csv: no line holds two numbers"),
        ("0,6\n1,7", {}, "wall.csv:1: '0' has no unit.*unit: mm"),
        ("z (mm),r\n0,6\n1,7", {}, ":2: '6' has no unit"),
        ("z (mm),r (mm)\n0,6\n1,7", {"unit": "in"}, ":1: the file's unit is mm"),
        ("z (mm),r (mm)\n0,6\n1,7", {"unit": "GHz"}, "unit: 'GHz' is not a unit for a length"),
        ("z (mm),d (mm)\n0,6\n1,7", {"measure": "radius"}, ":1: the header names a diameter"),
        ("z (0.1 mm),r (0.1 mm)\n0,6\n1,7", {}, "not a plain unit"),
        ("z (mil),r (GHz)\n0,6\n1,7", {}, "has no unit"),
        ("z (mm),r (mm)\n0,6", {}, "has 1 rows"),
        ("z (mm),r (mm)\n0,6\n1,\n2,7", {}, ":3: a value is missing"),
        ("z (mm),r (mm)\nN/A,6\n1,7\n2,7", {}, ":2: 'N/A' is not a number"),
        ("z (mm),r (mm)\n#DIV/0!,6\n1,7\n2,7", {}, ":2: '#DIV/0!' is not a number"),
        ("z (mm),r (mm)\n0,6\n1,7\n#N/A,#N/A\n3,7", {}, ":4: '#N/A' is not a number"),
        ("0 6\n1 7\n***** 7\n3 8", {"unit": "mm"}, ":3: '\\*+' is not a number"),
        ("0;6x\n1;7\n2;7", {"unit": "mm"}, ":1: '6x' is not a number"),
        ("0;error\n1;7\n2;7", {"unit": "mm"}, ":1: 'error' is not a number"),
        ("z (mm),r (mm)\n0,6\n1,7\n2", {}, ":4: a value is missing"),
        ("z (mm),r (mm)\n0,0,6,3\n30,0,7,5", {}, ":2: .*part the columns by semicolons"),
        ("n z r B\n1 0 6 5\n2 7 5\n3 9 7 5", {"unit": "mm"}, ":3: .*lacks a number"),
        ("z_mm,R_in\n0,6\n1,7", {}, ":2: '6' has no unit"),
        ("1 0 6\n2 30 7", {"unit": "mm"}, "3 numbers, and no header"),
        ("z (um);r (um)\n0;6,350\n30;7,620", {}, ":2: the comma in '6,350' could mark thousands"),
        ("z (mm)\tr (mm)\n0\t6,350\n30\t7,620", {}, ":2: the comma in '6,350' could mark"),
        ("Diameters in mm\n0;12\n30;15", {"unit": "mm"}, ":1: .*add `measure: diameter`"),
        ("z and diameter, in mm\n5 12\n30 15", {"unit": "mm"}, ":1: .*add `measure: diameter`"),
        ("z (mm);r (mm)\n0;6,35\n1.200;7", {}, ":3: .*write 1200 or 1,200"),
        ("z (mm),r1 (mm),r2 (mm)\n0,6,2\n1,7,2", {}, ":1: both 'r1"),
        ("z (mm),r (mm)\n0,6\n2,7\n1,7\n3,7", {}, ":4: z turns back"),
        ("z,r\n0,6\n0,7\n0,8", {"unit": "mm"}, ":2: z is the same at every point"),
        ("z (mm),r (mm)\n0,6\n2,-7", {}, ":3: .*cannot be a point"),
        ("z (mm),r (mm)\n0,6\n1e999,7", {}, ":3: .*too large"),
        ("PK\x03\x04\x00\x00abcdefgh", {}, "not a text file"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line_and_cure(read, text, keys, message):
    with pytest.raises(gyro.InputError, match=message):
        read(text, **keys)


@settings(max_examples=150)
@given(
    rows=st.lists(st.tuples(st.integers(1, 10**6), st.integers(1, 10**5)), min_size=2, max_size=6),
    delimiter=st.sampled_from([",", ", ", ";", " ; ", "\t", " ", "   "]),
    style=st.sampled_from([".3f", ".5f", ".9g", ".8E", "+.4f"]),
    decimal_comma=st.booleans(),
    header=st.sampled_from([None, ("z", "r"), ("Z [mm]", "Radius [mm]")]),
    title=st.sampled_from(["", "TE28,8 at 140 GHz\n", "# 2 of 3\n\n", "Drawing 12, rev 3\n"]),
)
def test_any_written_table_reads_back(read, rows, delimiter, style, decimal_comma, header, title):
    points = np.array(rows) / 1e3
    points[:, 0] = np.cumsum(points[:, 0]) - points[0, 0]
    cells = [[format(value, style).replace("E", "D") for value in row] for row in points]
    if decimal_comma and "," not in delimiter:
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
        cells[0][0] = "0,0"
    text = title + "\n".join(delimiter.join(row) for row in ([header] if header else []) + cells)
    np.testing.assert_allclose(read(text, unit="mm"), points, rtol=1e-8)


FRAGMENTS = [*"0123456789,.;\t \n\n\"#-+eD()[|/'", "z", "r", "mm", "in", "z (mm);r (mm)\n", "1;2\n"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(FRAGMENTS) | st.characters(codec="utf-8"), max_size=40))
def test_no_text_crashes_the_reader(read, fragments):
    try:
        points = read("".join(fragments), unit="mm")
    except gyro.InputError as error:
        assert "wall" in str(error)
    else:
        assert np.isfinite(points).all() and (points[:, 1] > 0).all()
