"""The electron beam on its way through an antenna, whose sizes only its solver knows."""

import attrs
import pytest
from support.guns import magnet_110ghz

import gyro
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.coupled_modes import CoupledModes
from gyro_antenna.launcher import HelicalLauncher
from gyro_antenna.ray_optics import RayOptics
from gyro_electrons import Coils, TravellingBeam
from gyro_waveguide import CircularModes

MAGNET, START = Coils(**magnet_110ghz()), 0.08
LAUNCHER = HelicalLauncher(
    radius=0.0215, cut={"start": 0.14}, window={"radius": 0.044, "waist": 0.02}
)
STAIR_CUT = StairCutAntenna(radius=0.008, vlasov_mirror={"focal_length": 0.02})


def strikes(geometry, mode, edge, solver=RayOptics):
    """Return the alarms for a beam whose edge runs through the point `edge`, (z, r)."""
    flux = float(MAGNET.flux(*edge))
    beam = TravellingBeam(field=MAGNET, scale=1.0, shift=0.0, z=START, edge_flux=flux)
    solver, modes = solver(frequency=110e9), CircularModes(content=mode)
    solution = solver.solve(geometry, modes)
    alarms, onward = beam.through(solution.as_built)
    assert onward is None
    assert all(isinstance(alarm, gyro.Alarm) for alarm in alarms)
    return alarms


@pytest.mark.parametrize("solver", [RayOptics, CoupledModes])
def test_the_beam_strikes_a_launcher_where_its_field_line_meets_the_wall(solver):
    # Past the cut's start, on the tip whose length the solver has found.
    (alarm,) = strikes(LAUNCHER, "TE22,6", (0.25, 0.0215), solver)
    assert "the launcher's wall 170 mm from the antenna's start, at z = 250 mm" in alarm


def test_a_beam_that_clears_the_tip_may_still_strike_a_mirror():
    edge = (0.28, 0.0215)
    assert strikes(LAUNCHER, "TE22,6", edge) == []
    near_axis = attrs.evolve(LAUNCHER, mirrors=[{}, {"x": -0.03}])
    (alarm,) = strikes(near_axis, "TE22,6", edge)
    assert "strikes mirror 3" in alarm


def test_the_beam_strikes_a_stair_cuts_visor():
    (alarm,) = strikes(STAIR_CUT, "TE0,2", (0.1, 0.008))
    assert "the visor 20 mm from" in alarm
