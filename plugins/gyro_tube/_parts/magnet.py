"""The magnet: two main coils round the cavity, a gun coil, and a swept collector coil.

Units are SI. Away from the coils the beam follows its field line, so B R² is constant.
"""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array
from gyro_electrons import Coil, Coils
from gyro_tube._specs import comment, mm, rounded

# A main coil is as long as its mean radius, and this share of it thick.
_THICKNESS = 0.36
# The distances between the main coils' middles, in mean radii: from one unbroken solenoid, whose
# field falls soonest after the cavity, to a pair whose field is flat.
_SPACINGS = (1.0, 1.05, 1.1, 1.15, 1.2)
_USUAL_CURRENT = 100.0  # A, of a superconducting magnet; it only sets the number of turns
_SMALL_COIL_TURNS = 500


def _coil(z: float, length: float, inner: float, outer: float, turns: float) -> Coil:
    radii = rounded(inner, 3), rounded(outer, 3)
    return Coil(z=rounded(z, 4), length=rounded(length, 3), radii=radii, turns=turns, current=1)


def _text(coil: Coil, current: str) -> str:
    return (
        f"      - {{z: {mm(coil.z)}, length: {mm(coil.length)}, radii: [{mm(coil.radii[0])}, "
        f"{mm(coil.radii[1])}], turns: {coil.turns:.0f}, current: {current}}}"
    )


@attrs.frozen(kw_only=True)
class Magnet:
    """Coils that give `field` at `centre`, and a field `compression` times lower at `emitter_z`.

    `size` is the main coils' mean radius. Their currents and the gun coil's follow from the fields.
    """

    field: float
    centre: float
    size: float
    main: tuple[Coil, Coil]
    gun_coil: Coil | None = None
    compression: float = 1.0
    emitter_z: float = 0.0
    collector_coil: Coil | None = None

    @classmethod
    def round_cavity(
        cls, field: float, centre: float, size: float, length: float, sag: float
    ) -> "Magnet":
        """Return main coils whose field falls by at most the share `sag` within `length`."""
        radii = size * (1 - _THICKNESS / 2), size * (1 + _THICKNESS / 2)
        for spacing in _SPACINGS:
            first, second = (
                _coil(centre + side * spacing * size / 2, 0.98 * size, *radii, turns=1)
                for side in (-1, 1)
            )
            magnet = cls(field=field, centre=centre, size=size, main=(first, second))
            if magnet.at(centre + length / 2) >= (1 - sag) * field:
                break
        turns = rounded(magnet.coils.coils[0].current / _USUAL_CURRENT, 2)
        main = attrs.evolve(first, turns=turns), attrs.evolve(second, turns=turns)
        return attrs.evolve(magnet, main=main)

    def with_gun_coil(self, emitter_z: float, compression: float, inner: float) -> "Magnet":
        coil = _coil(emitter_z - inner / 4, inner / 2, inner, 1.15 * inner, _SMALL_COIL_TURNS)
        return attrs.evolve(self, gun_coil=coil, emitter_z=emitter_z, compression=compression)

    def with_collector_coil(
        self, start: float, end: float, inner: float, field: float, swing: float
    ) -> "Magnet":
        """Add a coil whose own field at its middle is `field`, swept by ± `swing`."""
        coil = _coil((start + end) / 2, end - start, inner, 1.12 * inner, _SMALL_COIL_TURNS)
        per_ampere = float(coil.axial_field_per_ampere(coil.z))
        current, swing = rounded(field / per_ampere, 3), rounded(swing / per_ampere, 3)
        return attrs.evolve(self, collector_coil=attrs.evolve(coil, current=current, swing=swing))

    @property
    def coils(self) -> Coils:
        """The windings with their currents: the main coils, then those of gun and collector."""
        groups = [self.main, (self.gun_coil,)] if self.gun_coil else [self.main]
        fixed = [self.collector_coil] if self.collector_coil else []
        z = np.array([self.centre, self.emitter_z])[: len(groups)]
        wanted = self.field / np.array([1, self.compression])[: len(groups)]
        for coil in fixed:
            wanted -= coil.current * coil.axial_field_per_ampere(z)
        per_ampere = np.transpose([Coils(coils=group).axial_field(z) for group in groups])
        currents = np.linalg.solve(per_ampere, wanted)
        driven = [
            attrs.evolve(coil, current=rounded(current, 6))
            for group, current in zip(groups, currents, strict=True)
            for coil in group
        ]
        return Coils(coils=(*driven, *fixed))

    def at(self, z: ArrayLike) -> Array:
        return self.coils.axial_field(z)

    def widening(self, z: ArrayLike) -> Array:
        """Return the beam's radius at z over that in the cavity."""
        return np.sqrt(self.field / self.at(z))

    def distance_to_widening(self, factor: float) -> float:
        """Return how far from the centre the main coils alone let the beam widen by this factor."""
        distance = self.size * np.geomspace(0.5, 100, 400)
        alone = attrs.evolve(self, gun_coil=None, collector_coil=None)
        return float(np.interp(factor, alone.widening(self.centre + distance), distance))

    def parameter(self) -> str:
        first, second, *others = self.coils.coils
        lines = [_text(coil, '"${parameters.magnet_current}"') for coil in (first, second)]
        for coil in others:
            swing = f", swing: {coil.swing:.6g} A" if coil.swing else ""
            lines.append(_text(coil, f"{coil.current:.6g} A{swing}"))
        why = comment(
            f"Two coils give {self.field:.4g} T in the cavity. They are as small as lets the gun "
            "pass their bore, keeps the field even along the cavity, and holds the beam off the "
            "walls after it. The third sets the field at the cathode, and the fourth sweeps the "
            "beam over the collector."
        )
        head = f"  magnet_current: {first.current:.6g} A\n  magnet:\n    type: coils\n    coils:"
        return "\n".join([why, head, *lines])
