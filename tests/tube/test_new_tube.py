"""`gyro new tube`: one small tube from the command to a run that meets its requirements."""

import pytest
from pytest import approx
from support.running import command

import gyro

SMALL = ("new", "tube", "--frequency", "28GHz", "--power", "15kW")


def test_a_small_tube_is_designed_and_gives_the_power_that_was_asked_for(tmp_path):
    done = command(*SMALL, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Choosing the mode" in done.stderr and "start-up" in done.stderr
    samples = {"stages.beam.tolerance.samples": 3, "stages.window.tolerance.samples": 2}
    result = gyro.run(tmp_path / "tube.yaml", set=samples, workers=1)
    assert result.feasible
    assert not [note for note in result.warnings if "strikes" in note]

    gun, start_up, beam, uptaper, window, collector = (
        result.stages[name].metrics
        for name in ("gun", "start_up", "beam", "uptaper", "window", "collector")
    )
    assert start_up["reached"]
    assert start_up["frequency"] == approx(28e9, rel=1e-3)
    # The march in time and the steady state are independent methods.
    assert start_up["output_power"] == approx(beam["output_power"], rel=0.03)
    assert 15e3 < uptaper["output_power"] * window["transmitted"] < 16.5e3
    assert gun["pitch_factor"] == approx(1.3, rel=0.015)
    assert 0.3 < beam["efficiency"] < collector["total_efficiency"]
    # No copy falls over the edge at which the oscillation stops.
    copies = result.stages["beam"].tolerance["metrics"]["output_power"]
    assert 0.9 * beam["output_power"] < copies["min"] < copies["max"]


def test_a_second_harmonic_tube_gets_a_gun_that_can_carry_its_current(tmp_path):
    """In half the field the emitter's electric field is weak, so space charge is what limits it."""
    wish = ("--frequency", "95GHz", "--power", "50kW", "--harmonic", "2")
    done = command("new", "tube", *wish, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "space-charge limit" not in done.stderr
    left_out = ("objective", "stages.start_up", "stages.beam.tolerance", "stages.window.tolerance")
    stages = gyro.run(tmp_path / "tube.yaml", set=dict.fromkeys(left_out), workers=1).stages
    assert stages["beam"].metrics["output_power"] > 50e3
    # The cyclotron frequency is 28 GHz/T over γ, and the wave has a little over twice that.
    cyclotron = 28e9 * stages["gun"].metrics["cavity_magnetic_field"] / (1 + 76 / 511)
    assert 2 < stages["beam"].metrics["frequency"] / cyclotron < 2.1


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--frequency", "28MHz", "designed from 5 GHz"),
        ("--power", "15", "unit"),
        ("--voltage", "28V", "designed from 10 kV"),
        ("--mode", "TM0,2", "a TE mode"),
        ("--harmonic", "0", "from 1 to 3"),
    ],
)
def test_a_bad_option_is_refused_by_name(option, value, words, tmp_path):
    done = command(*SMALL, option, value, cwd=tmp_path)
    assert done.returncode == 2
    assert option in done.stderr and words in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_file_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    (tmp_path / "tube.yaml").write_text("mine")
    for options, status in (((), 2), (("--out", "no/such/folder.yaml"), 4)):
        done = command(*SMALL, *options, cwd=tmp_path)
        assert done.returncode == status and "Choosing" not in done.stderr
    assert (tmp_path / "tube.yaml").read_text() == "mine"


def test_a_wish_that_cannot_be_met_names_the_limit(tmp_path):
    wish = ("--frequency", "140GHz", "--power", "1MW", "--mode", "TE0,3")
    done = command("new", "tube", *wish, cwd=tmp_path)
    assert done.returncode == 3
    assert "TE0,3 cannot give this power" in done.stderr and "wall load" in done.stderr
    assert not list(tmp_path.iterdir())
