"""The electrons that stand for the beam in a start-up: rings at evenly spaced azimuths.

A ring is a set of evenly spaced gyration angles ψ at one p⊥, which drives no mode until it is
bunched. Each azimuth Φ of the guiding centres has two rings, with opposite deviations of p⊥. Every
offset is drawn afresh for each batch, so that what the sample misses is noise of zero mean, which
the cavity averages. See docs/theory/start-up.md.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gyro.numerics import ComplexArray
from gyro_beam._transient.electron_kernel import BLOCK, Batch
from gyro_beam._transient.envelopes import Envelope
from gyro_beam._transient.ramp import EnteringBeam
from gyro_beam._transient.rivals import are_partners
from gyro_beam._transient.tube import Tube
from gyro_waveguide.constants import SPEED_OF_LIGHT

_ELEMENTARY_CHARGE = 1.602176634e-19
# With 16, the noise in the sidebands of the 110 GHz example lowers its efficiency by 1 %.
_FEWEST_AZIMUTHS = 24
# With more azimuths than this, rings of 4 at the first harmonic sample ψ as well as rings of 8.
_MANY_AZIMUTHS = 47
# The i-th stand-in order is moved by this prime times the azimuths times i³. No cube is the mean of
# two others, so that keeps it out of every relation 2 m = m' + m'' between orders.
_ORDER_OFFSET = 101


def passing_electrons(tube: Tube, p_perp: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return which electrons pass the highest static field, and a harmless p⊥ for all."""
    limit = tube.max_p_perp(gamma)
    passes = (p_perp > 0) & (p_perp < limit)
    return passes, np.where(passes, p_perp, limit / 2)


def _orders_on(envelopes: Sequence[Envelope], azimuths: int) -> list[int] | None:
    """Return an order for each envelope, such that this many azimuths tell all of them apart.

    Two envelopes are told apart if the number of azimuths does not divide m s' − m' s. Where that
    is 0, as for two carriers of one mode, the later envelope gets a stand-in order: its frequency
    is far enough away that the beam mixes the two only as it mixes unrelated modes.
    """
    harmonics = np.array([envelope.family.harmonic for envelope in envelopes])
    orders = np.array([envelope.order for envelope in envelopes])
    differences = np.outer(orders, harmonics) - np.outer(harmonics, orders)
    is_placed = ~np.tril(differences == 0, -1).any(axis=1)
    among_placed = differences[np.ix_(is_placed, is_placed)]
    if np.count_nonzero(among_placed % azimuths == 0) > is_placed.sum():
        return None
    for count, index in enumerate(np.flatnonzero(~is_placed), start=1):
        trials = np.arange(azimuths)[:, None]
        against = trials * harmonics[is_placed] - orders[is_placed] * harmonics[index]
        free = np.flatnonzero((against % azimuths).all(axis=1))
        if not free.size:
            return None
        orders[index], is_placed[index] = free[0] + _ORDER_OFFSET * azimuths * count**3, True
    return orders.tolist()


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Rings:
    """The batches of a start-up. `noise` multiplies the power of the beam's shot noise."""

    tube: Tube
    envelopes: Sequence[Envelope]
    time_step: float
    noise: float
    seed: int

    @functools.cached_property
    def _precedence(self) -> list[int]:
        """The envelopes' indices, in the order of their claim to the true m.

        The working mode's sidebands come first, since with a stand-in they would not lock to it.
        """
        working, *others = self.envelopes
        is_paired = [True] + [any(are_partners(working, e, o) for o in others) for e in others]
        return sorted(range(len(is_paired)), key=lambda index: not is_paired[index])

    def _orders(self, azimuths: int) -> list[int] | None:
        orders = _orders_on([self.envelopes[index] for index in self._precedence], azimuths)
        return orders and [order for _, order in sorted(zip(self._precedence, orders, strict=True))]

    def _least_azimuths(self, at_least: int) -> int:
        # This ends: more azimuths than the largest m s' − m' s tell all orders apart.
        return next(count for count in itertools.count(at_least) if self._orders(count))

    @functools.cached_property
    def ring_size(self) -> int:
        highest = max(envelope.family.harmonic for envelope in self.envelopes)
        has_few = self._least_azimuths(_FEWEST_AZIMUTHS) <= _MANY_AZIMUTHS
        return max(4 * highest, 8 if has_few else 4)

    @functools.cached_property
    def azimuths(self) -> int:
        return self._least_azimuths(self.tube.resolution * self._least_azimuths(_FEWEST_AZIMUTHS))

    @property
    def electrons(self) -> int:
        """How many there are in a batch, without those of no weight that fill the last block."""
        return 2 * self.ring_size * self.azimuths

    @functools.cached_property
    def _centre_orders(self) -> np.ndarray:
        """m − s: the order in Φ of each envelope, as a ring of guiding centres sees it."""
        harmonics = [envelope.family.harmonic for envelope in self.envelopes]
        return np.subtract(self._orders(self.azimuths) or [], harmonics)

    def _filled(self, values: np.ndarray, mode: str) -> np.ndarray:
        """Fill the last block of each row, with zeros ('constant') or copies ('edge')."""
        return np.pad(values, ((0, 0), (0, -self.electrons % BLOCK)), mode)  # type: ignore[call-overload]

    @property
    def azimuth_factors(self) -> ComplexArray:
        """exp(−j (m − s) Φ) as [envelope, electron], without the batch's offset of Φ."""
        index = np.repeat(np.arange(self.azimuths), 2 * self.ring_size)
        turns = np.outer(self._centre_orders, index) % self.azimuths / self.azimuths
        return self._filled(np.exp(-2j * np.pi * turns), "edge")

    def batches(self, first_step: int, beam: EnteringBeam) -> Iterator[Batch]:
        """Yield a batch for each voltage of `beam`. They depend on the seed and the step alone."""
        from scipy.special import ndtri

        random = np.random.default_rng([self.seed, first_step])
        steps, size = beam.voltage.size, self.ring_size

        def stratified() -> np.ndarray:
            """One number from each equal part of (0, 1), shuffled among the azimuths."""
            parts = random.permuted(np.tile(np.arange(self.azimuths), (steps, 1)), axis=1)
            return ((parts + random.random((steps, 1))) / self.azimuths)[:, :, None, None]

        # The axes are step, azimuth, ring and place in the ring.
        gamma, nominal, spread, current = (
            values[:, None, None, None]
            for values in (beam.gamma, beam.p_perp, beam.spread, beam.current)
        )
        deviations = ndtri((1 + stratified()) / 2) * np.array([[1], [-1]])
        passes, p_perp = passing_electrons(self.tube, nominal * (1 + spread * deviations), gamma)
        ring = np.exp(2j * np.pi * (np.arange(size) + np.array([[0], [0.5]])) / size)
        momenta = p_perp * np.exp(2j * np.pi * stratified() / size) * ring

        # Shot noise, Eq. (T15): each electron's weight scatters as would its count of real ones.
        charge = current * self.time_step / self.electrons
        scatter = np.sqrt(self.noise * _ELEMENTARY_CHARGE / charge)
        weights = passes / (size * np.maximum(passes.sum(axis=(1, 2), keepdims=True), 1))
        weights = weights * current / self.tube.inputs.beam.current
        weights = weights * (1 + scatter * random.standard_normal(momenta.shape))

        # The factor of Eq. (T2) that a batch shares: its time of entry, and its offset of Φ.
        times = self.time_step * (first_step + np.arange(steps) + random.random(steps))
        detunings = [e.k - e.family.harmonic * self.tube.reference_k for e in self.envelopes]
        offsets = np.outer(2 * np.pi * random.random(steps), self._centre_orders)
        phases = np.exp(1j * (np.outer(SPEED_OF_LIGHT * times, detunings) - offsets))
        yield from map(
            Batch,
            beam.gamma.tolist(),
            self._filled(momenta.reshape(steps, -1), "edge"),
            self._filled(weights.reshape(steps, -1), "constant"),
            phases,
        )
