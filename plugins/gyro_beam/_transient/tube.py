"""A tube as a march in time needs it: the working mode, the gun, the load and the default steps."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_beam._steady import BeamDrivenMode, Cavity, radius_ratio
from gyro_beam._transient.envelopes import Envelope, end_cutoffs
from gyro_beam._transient.ramp import EnteringBeam, Gun
from gyro_beam._tube import BeamSolver, Load, ModeFamily, load_reflection
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, SPEED_OF_LIGHT
from gyro_waveguide.sections import coaxial_mode

# The working wave advances by this phase, k h, from node to node. With it one family's power is
# within about 0.3 % of the steady solver's.
_NODE_PHASE = 1.5
_FEWEST_CELLS, _MOST_CELLS = 32, 10_000
# An electron may slip by at most this phase in a cell. Near 2π it would meet a false resonance.
_MAX_SLIP = 2.5
# The default time step is this share of the field's decay time Q/ω or of the transit time.
_STEP_SHARE = 0.1
# The time step moves a threshold by about this times θ⁴, where θ is the phase by which the envelope
# turns in one step. The factor is fitted to thresholds at θ = 0.5, with Δt near 0.05 Q/ω.
_ERROR_PER_TURN4 = 3.0
# In Hz. A rival so near its cutoff at the output sends out next to nothing, and a line's delay
# cannot be found there, so it meets no load.
_CUTOFF_MARGIN = 60e6
_MAX_TRANSVERSE_SHARE = 0.99  # of the whole momentum, as in the steady solver's velocity classes


def step_error(turn: float, loss_per_step: float) -> float:
    """Return by what share the time step raises a mode's threshold, Eq. (T18).

    In one step its envelope turns by the phase `turn`, and loses `loss_per_step` of its energy.
    """
    # BDF2 takes θ⁴/2 of the energy in each step, and the extrapolated field is too strong by θ².
    return max(_ERROR_PER_TURN4 * turn**4, turn**4 / (2 * loss_per_step) - turn**2)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Tube:
    """`cavity` is the working resonance or wave, with one mode and no load.

    `tolerance` bounds the error of the time step, and `resolution` divides the steps in z and t.
    """

    inputs: BeamSolver
    cavity: Cavity | BeamDrivenMode
    load: Load | None = None
    pitch_ramp: str = "constant"
    resolution: int = 1
    tolerance: float = 0.01

    @functools.cached_property
    def gun(self) -> Gun:
        ratio = radius_ratio(self.inputs, self.cavity) if self.inputs.voltage_depression else None
        return Gun(beam=self.inputs.beam, pitch_ramp=self.pitch_ramp, radius_ratio=ratio)

    @functools.cached_property
    def working(self) -> Envelope:
        """The working mode's envelope, on its cold resonance."""
        mode = self.cavity.mode
        rotation = self.inputs.rotation if mode.m else "co"
        family = ModeFamily(mode=mode, rotation=rotation, harmonic=self.inputs.harmonic)
        return self.envelope(family, self.cavity.frequency / HERTZ_PER_WAVENUMBER)

    def envelope(self, family: ModeFamily, k: float) -> Envelope:
        """Return a family's envelope on a carrier, with the load's reflection there."""
        frequency = k * HERTZ_PER_WAVENUMBER
        cutoff = end_cutoffs(self.cavity.wall, family.mode)[1] * HERTZ_PER_WAVENUMBER
        if family.mode != self.cavity.mode:
            cutoff += _CUTOFF_MARGIN
        if self.load is None or frequency <= cutoff:
            return Envelope(family=family, k=k)
        echo = load_reflection(self.load, family.mode, frequency, self.cavity.frequency)
        return Envelope(family=family, k=k, reflection=echo.coefficient, delay=echo.delay)

    def root(self, mode: Mode) -> float:
        """Return a mode's χ where the working mode peaks. Only an insert makes it vary along z."""
        if self.cavity.wall.insert is None:
            return mode.root
        coaxial = coaxial_mode(self.cavity.wall, mode)
        return float(np.interp(self.cavity.peak[0], coaxial.z, coaxial.roots))

    def lowest_cutoff(self, mode: Mode) -> float:
        """Return the k under which a mode is cut off all along the wall."""
        if self.cavity.wall.insert is None:
            return mode.root / self.cavity.sampled_wall.radius_range[1]
        return float(coaxial_mode(self.cavity.wall, mode).cutoffs.min())

    @property
    def reference_k(self) -> float:
        """k_r: the electrons' gyration is measured against a frame that turns at c k_r."""
        return self.working.k / self.inputs.harmonic

    @property
    def decay_time(self) -> float:
        """Q/ω of the working mode, in which its cold energy falls by a factor of e."""
        return self.cavity.q_total / (SPEED_OF_LIGHT * self.working.k)

    @property
    def max_turn(self) -> float:
        """The phase by which an envelope may turn in one step, within the tolerance."""
        return (self.tolerance / _ERROR_PER_TURN4) ** 0.25

    @functools.cached_property
    def compression(self) -> Array:
        """The static field along the wall, over that at its first point."""
        z = self.cavity.sampled_wall.z
        return self.inputs.magnet.compression(z, z[0])

    def max_p_perp(self, gamma: Array) -> Array:
        """Return the entering p⊥ above which an electron counts as reflected by the field."""
        return _MAX_TRANSVERSE_SHARE * np.sqrt((gamma**2 - 1) / self.compression.max())

    def nominal_velocity(self, beam: EnteringBeam) -> Array:
        """Return βz in the static field of the working mode's peak. It times the batches."""
        if (reflected := beam.voltage[beam.p_perp >= self.max_p_perp(beam.gamma)]).size:
            raise gyro.InputError(
                f"at {format_quantity(reflected[0], 'V')} the rising field all but reflects the "
                "beam. Lower the pitch factor, or the field's rise along the wall",
                "solver.magnetic_field",
            )
        start, (peak, _) = self.cavity.sampled_wall.z[0], self.cavity.peak
        rise = float(self.inputs.magnet.compression(peak, start)) - 1
        pz_squared = np.maximum(beam.pz**2 - rise * beam.p_perp**2, 0.01 * beam.pz**2)
        return np.sqrt(pz_squared) / beam.gamma

    @functools.cached_property
    def default_time_step(self) -> float:
        """Δt at a resolution of 1."""
        velocity = float(self.nominal_velocity(self.gun.at(self.inputs.beam.voltage))[0])
        transit_time = self.cavity.sampled_wall.length / (SPEED_OF_LIGHT * velocity)
        return _STEP_SHARE * min(self.decay_time, transit_time)

    def reach(self, time_step: float) -> float:
        """Return how far from its carrier, in k, an envelope is within the tolerance."""
        return self.max_turn / (SPEED_OF_LIGHT * time_step)

    def cells(self, envelopes: Sequence[Envelope]) -> int:
        """Return how many equal cells resolve these waves, and the electrons' slip against them."""
        wall, beam = self.cavity.sampled_wall, self.gun.at(self.inputs.beam.voltage)
        cyclotron = self.inputs.magnet.wavenumber(wall.z[::16])
        pz_squared = beam.pz**2 + beam.p_perp**2 * (1 - self.compression[::16])
        pz = np.sqrt(np.maximum(pz_squared, 0.25 * beam.pz**2))
        rate = self.working.k / _NODE_PHASE
        for envelope in envelopes:
            cutoff = self.lowest_cutoff(envelope.family.mode)
            beta = math.sqrt(max(envelope.k**2 - cutoff**2, 0))
            slip = np.abs(envelope.k * beam.gamma - envelope.family.harmonic * cyclotron) / pz
            rate = max(rate, beta / _NODE_PHASE, (float(slip.max()) + beta) / _MAX_SLIP)
        cells = self.resolution * max(math.ceil(rate * wall.length), _FEWEST_CELLS)
        if cells > _MOST_CELLS:
            raise gyro.InputError(
                f"the march needs {cells} cells along z, over the limit of {_MOST_CELLS}. Check "
                "the wall's lengths, and each rival's frequency and harmonic",
                "solver",
            )
        return cells

    def frequency_of(self, envelope: Envelope, turn: complex, time_step: float) -> float:
        """Return an envelope's frequency, given a number whose angle is its turn in one step."""
        offset = np.angle(turn) / (SPEED_OF_LIGHT * time_step)  # Eq. (T14)
        return float((envelope.k + offset) * HERTZ_PER_WAVENUMBER)
