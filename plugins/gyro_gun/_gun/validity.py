"""Where a gun leaves the range of its model, or would not work."""

import math

import numpy as np

import gyro
from gyro.numerics import Converged
from gyro.units import format_quantity
from gyro_gun._gun.emission import Emission
from gyro_gun._gun.exit_beam import LESS_PITCH, ExitBeam, strike_words, virtual_cathode
from gyro_gun._gun.resolution import Trajectories
from gyro_gun._orbits import MIRRORED, STRUCK

_LEAST_GAP_FACTOR = 2  # the cycloid rises to two Larmor radii
_MAX_LANGMUIR_RATIO = 0.2  # the charge then lowers the emitter's field by over a tenth
_LEAST_FIELD_SHARE = 2 / 3  # what is left of that field at half the limit of a coaxial gap
_LEAST_TRUSTED_SPREAD = 0.01  # empirical: a colder beam converges badly with the mesh
_MIRRORED_TAIL = 1e-3  # the share of the current that is worth a warning; a matter of choice
_BREAKDOWN_FIELD = 1e7  # V/m; a rule of thumb for a hot cathode in vacuum
_SHARP_TURN = math.radians(10)  # at a lesser corner the field's singularity is too weak to see


def _loss_warnings(beam: ExitBeam) -> list[str]:
    warnings: list[str] = []
    if mirrored := beam.share(MIRRORED):
        warnings.append(
            gyro.Alarm(
                f"{mirrored:.1%} of the current is mirrored by the rising field. In a real tube "
                "such electrons are trapped and build up, which is not modelled, so the figures "
                f"for the rest are only a guide. {LESS_PITCH}."
            )
        )
    if struck := beam.share(STRUCK):
        warnings.append(
            gyro.Alarm(f"{struck:.1%} of the current is intercepted {strike_words(beam)}.")
        )
    return warnings


def _tunnel_warnings(beam: ExitBeam) -> list[str]:
    if (z := virtual_cathode(beam)) is None:
        return []
    return [
        gyro.Alarm(
            "The current is above the space-charge limit of the tunnel at z = "
            f"{format_quantity(z, 'm', 'mm', digits=3)}. The beam's own charge would turn it back "
            "there, which the figures leave out. Narrow the tunnel, or lower the current or the "
            "pitch factor."
        )
    ]


def _tail_warnings(beam: ExitBeam, spread: float) -> list[str]:
    """Warn if a Gaussian spread has a mirrored tail, which is too thin for the rays to sample."""
    if beam.share(MIRRORED) or not spread:
        return []
    tail = math.erfc((beam.momentum / beam.mean(beam.p_perp) - 1) / (spread * math.sqrt(2))) / 2
    if tail < _MIRRORED_TAIL:
        return []
    return [
        f"If the velocity spread is Gaussian, its tail of {tail:.1%} of the current is mirrored "
        "and trapped. Lower the pitch factor or the spread."
    ]


def _breakdown_warnings(field: float) -> list[str]:
    if field <= _BREAKDOWN_FIELD:
        return []
    return [
        f"The electric field on the cathode reaches {format_quantity(field, 'V/m', digits=3)}, and "
        f"a gun is likely to arc above about {format_quantity(_BREAKDOWN_FIELD, 'V/m')}. "
        "Widen the gap or round the cathode more."
    ]


def formula_warnings(emission: Emission, middle: ExitBeam, edges: ExitBeam) -> list[str]:
    """Return the warnings of the design formulas, given the electrons of `adiabatic_beam`."""
    warnings: list[str] = []
    if edges.share(STRUCK):
        warnings.append(gyro.Alarm(f"The beam's edge is intercepted {strike_words(edges)}."))
    if (gap_factor := emission.gun.gap / emission.larmor_radius) < _LEAST_GAP_FACTOR:
        warnings.append(
            gyro.Alarm(
                f"The gap is only {gap_factor:.3g} Larmor radii, and an electron's first cycloid "
                "rises to 2, so it may be intercepted by the anode. Widen the gap."
            )
        )
    if emission.injection_angle <= 0:
        warnings.append(
            gyro.Alarm(
                "The field lines are steeper than the emitter, so the electric field does not "
                "draw the electrons toward the cavity. Raise the emitter's angle."
            )
        )
    if emission.langmuir_ratio > _MAX_LANGMUIR_RATIO:
        level = gyro.Alarm if emission.langmuir_ratio >= 1 else str
        warnings.append(
            level(
                f"The current is {emission.langmuir_ratio:.0%} of the space-charge limit, and the "
                "formulas leave out the beam's charge. Widen the emitter or lower the current."
            )
        )
    return [
        *warnings,
        *_tunnel_warnings(middle),
        *_tail_warnings(middle, emission.emitter_spread),
        *_breakdown_warnings(emission.electric_field),
        gyro.Note(
            "These formulas are only a start: the true pitch factor may differ by a tenth, and in "
            "a small triode by far more. gun-trajectories takes the same keys."
        ),
    ]


def trajectory_warnings(result: Converged[Trajectories], tolerance: float) -> list[str]:
    """Return the warnings of the solved orbits."""
    answer = result.answer
    beam, fields = answer.beam, answer.fields
    warnings = _loss_warnings(beam) + _tunnel_warnings(beam)
    warnings += _tail_warnings(beam, beam.velocity_spread)
    if not answer.settled:
        warnings.append(
            gyro.Alarm(
                f"The orbits and their charge did not settle in {fields.passes} passes: the last "
                f"still moved p⊥ by {fields.change:.2%}. The beam may be unstable; lower the "
                "current or the pitch factor."
            )
        )
    if result.error > tolerance:
        error = f"is {result.error:.2%}" if math.isfinite(result.error) else "is not known"
        warnings.append(
            gyro.Alarm(
                f"On the finest mesh the error of the pitch factor or its spread {error}, against "
                f"a tolerance of {100 * tolerance:g}%."
            )
        )
    if (share := answer.emitter_field / beam.emission.electric_field) < _LEAST_FIELD_SHARE:
        warnings.append(
            f"The field on the emitter is only {share:.0%} of the gap's without charge. So near "
            "the space-charge limit a real cathode does not emit uniformly; lower the current."
        )
    if beam.velocity_spread < _LEAST_TRUSTED_SPREAD:
        warnings.append(
            "A velocity spread under 1 % converges badly with the mesh, and no real emitter is "
            "that cold and smooth. Keep emitter_spread at 1 % or more."
        )
    cathode = beam.emission.gun.profiles[0]
    sharp = np.flatnonzero((cathode.turns < -_SHARP_TURN) & (cathode.radii == 0))
    if sharp.size:
        z = format_quantity(cathode.corners[sharp[0], 0], "m", "mm", digits=4)
        warnings.append(
            f"The cathode has a sharp corner at z = {z}, where the field has no limit, so "
            "peak_cathode_field depends on the mesh. Give the corner a rounding."
        )
    return warnings + _breakdown_warnings(answer.cathode_fields[1].max())
