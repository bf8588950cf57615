"""The files that hold a wall's relief or a mirror's height."""

import attrs
import numpy as np
import pytest
from support.launchers import helix, layout_of, small, solve

import gyro
from gyro_antenna._helical import wall_table
from gyro_antenna._shapes import HeightTable, read_table, table_csv

GRID = np.linspace(-0.02, 0.02, 5)
MIRROR = HeightTable(first=GRID, second=GRID, heights=np.outer(GRID, GRID + 0.01), is_wall=False)
TEXT = table_csv(MIRROR).decode()
HEADER, *ROWS = TEXT.splitlines()
DIMPLED = small(perturbations=[helix(1, 0.05, 15, 30, 18, 6), helix(2, 0.04, -2, 0, 16, 7)])


def read(tmp_path, text, is_wall=False):
    (tmp_path / "shape.csv").write_text(text)
    return read_table(tmp_path / "shape.csv", "shape", is_wall=is_wall)


def with_table(tmp_path, table, **changes):
    (tmp_path / "wall.csv").write_bytes(table_csv(table))
    return small(relief=tmp_path / "wall.csv", **changes)


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace(",", ";").replace(".", ","),
        TEXT.replace(",", "\t"),
        TEXT.replace(",", "  "),
        "Mirror 2, as measured\n\n" + "\n".join([HEADER, *ROWS[::-1], ",,"]),
        "\n".join(",".join(line.split(",")[::-1]) for line in [HEADER, *ROWS]),
    ],
)
def test_a_table_reads_back_as_a_spreadsheet_may_save_it(tmp_path, text):
    table = read(tmp_path, text)
    assert table.heights == pytest.approx(MIRROR.heights, abs=1e-12)
    assert table.first == pytest.approx(GRID, abs=1e-12)


def test_each_column_has_its_own_unit(tmp_path):
    table = read(tmp_path, TEXT.replace("height (mm)", "height [um]"))
    assert table.heights == pytest.approx(MIRROR.heights / 1000, abs=1e-15)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (ROWS, "add a header"),
        (["u,v,height", *ROWS], "with its unit"),
        ([HEADER], "at least 4"),
        ([HEADER, *ROWS[:-1]], "1 are missing"),
        ([HEADER, *ROWS, ROWS[3]], "1 are repeated"),
        ([HEADER, *ROWS[:-5]], "is whole"),
        ([HEADER, *ROWS[:10], *ROWS[15:]], "not even"),
        ([HEADER, "-20,-20,#N/A", *ROWS[1:]], "line 2"),
        ([HEADER, "-20,-20,0,2", *ROWS[1:]], "line 2"),
        ([HEADER, "-20,-20,1e999", *ROWS[1:]], "too large"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, lines, words):
    with pytest.raises(gyro.InputError, match=f"shape.csv: .*{words}"):
        read(tmp_path, "\n".join(lines))


def test_a_walls_table_stands_for_its_helices(tmp_path):
    tabulated = with_table(tmp_path, wall_table(layout_of(DIMPLED)))
    assert "72 values of phi" in tabulated.file_reading.summary
    first, second = (solve(each, accuracy=0.05).metrics for each in (DIMPLED, tabulated))
    for name in ("conversion_efficiency", "stray_radiation", "launcher_gaussian_content"):
        assert second[name] == pytest.approx(first[name], abs=1e-4)


def test_a_walls_table_must_go_right_round_and_reach_the_tip(tmp_path):
    table = wall_table(layout_of(DIMPLED))
    with pytest.raises(gyro.InputError, match="once round"):
        with_table(
            tmp_path, attrs.evolve(table, first=table.first[:-1], heights=table.heights[:-1])
        )
    with pytest.raises(gyro.InputError, match="Extend it"):
        solve(with_table(tmp_path, table, cut={"start": 0.04}))


def test_a_mistyped_height_raises_an_alarm(tmp_path):
    table = wall_table(layout_of(DIMPLED))
    heights = table.heights.copy()
    heights[10, 10] += 5e-4
    launcher = with_table(tmp_path, attrs.evolve(table, heights=heights))
    assert any("too steep" in warning for warning in solve(launcher, accuracy=0.05).warnings)


def test_the_spec_that_a_stage_exports_finds_that_stages_tables(tmp_path):
    geometry = {"type": "helical-launcher", "radius": "9 mm", "cut": {"start": "20 mm"}}
    stage = {
        "geometry": geometry | {"window": {"radius": "24 mm", "waist": "11 mm"}},
        "modes": "TE6,4",
        "solver": {"type": "ray-optics", "frequency": "110 GHz"},
    }
    gyro.run({"stages": {"converter": stage}}, out=tmp_path / "out", workers=1)
    exported = tmp_path / "out/exports/converter_launcher.yaml"
    assert "shape: converter_mirror_2.csv" in exported.read_text()
    gyro.validate(exported)
