"""The gun's orbits at ever finer resolution: the mesh, the rays and the steps of each level."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array
from gyro_gun._fields import (
    Boundary,
    Mesh,
    MeshTooLargeError,
    Poisson,
    Refinement,
    arc_lengths,
    sample,
    triangulate,
)
from gyro_gun._gun.emission import ABOVE_SURFACE, Emission
from gyro_gun._gun.exit_beam import ExitBeam, carry_to_cavity, depress
from gyro_gun._gun.space_charge import SelfConsistent, solve_space_charge
from gyro_gun._orbits import ARRIVED, Rays, Tracer
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE


@attrs.frozen(kw_only=True)
class Level:
    """One resolution. `cells` span the beam at the cathode; `chord` is in degrees of arc."""

    cells: float
    chord: float
    rays: int
    steps_per_turn: int
    pass_tolerance: float


# Empirical: each level takes two to four times as long as the one before.
LEVELS = (
    Level(cells=5, chord=8, rays=32, steps_per_turn=24, pass_tolerance=2e-3),
    Level(cells=10, chord=4, rays=64, steps_per_turn=32, pass_tolerance=1e-3),
    Level(cells=16, chord=2.5, rays=128, steps_per_turn=40, pass_tolerance=6e-4),
    Level(cells=24, chord=2, rays=192, steps_per_turn=48, pass_tolerance=4e-4),
)
# Space charge changes p⊥ until the rays are out of phase, far along the tunnel. So the orbits are
# followed until the field reaches this share of the cavity's.
_LAST_FIELD_SHARE = 0.8
_FIELD_LINE_POINTS = 65
# How fast the triangles grow with distance from the emitter, and from the beam or an arc.
_EMITTER_GROWTH, _GROWTH = 1 / 6, 1 / 2
_CELLS_ACROSS_GAP = 4  # at least
# The cell has one of a few sizes, so that nearby shapes share most of a mesh, and a search sees
# their difference rather than that of two meshes.
_SIZES_PER_OCTAVE = 4


@attrs.frozen(kw_only=True, eq=False)
class Trajectories:
    """The answer at one level."""

    level: Level
    rays: Rays
    tracer: Tracer
    fields: SelfConsistent
    beam: ExitBeam

    @property
    def settled(self) -> bool:
        return self.fields.change <= self.level.pass_tolerance

    @property
    def emitter_field(self) -> float:
        """The mean electric field on the emitter, in V/m."""
        return float(np.average(self.fields.emitter_fields, weights=self.rays.currents))

    @functools.cached_property
    def cathode_fields(self) -> tuple[Array, Array]:
        """The middles (z, r) of the mesh's edges on the cathode, and the field there in V/m."""
        poisson = self.fields.poisson
        outline = poisson.mesh.outline
        cathode = outline[: np.flatnonzero(outline[:, 1] == 0)[0] + 1]
        edges = np.diff(cathode, axis=0)
        normals = edges[:, ::-1] * [-1, 1] / np.hypot(*edges.T)[:, None]
        middles = cathode[:-1] + edges / 2 + ABOVE_SURFACE * normals
        gradient = sample(poisson.elements, self.fields.potentials[:, :1], middles)[1:, :, 0]
        return middles, ELECTRON_REST_VOLTAGE * np.hypot(*gradient)

    def error_from(self, coarser: "Trajectories") -> float:
        """Return the relative error of the pitch factor, or of its rms spread, Eq. (E17)."""
        beam, other_beam = self.beam, coarser.beam
        spread = (1 + beam.pitch_factor**2) * (beam.velocity_spread - other_beam.velocity_spread)
        change = max(abs(other_beam.pitch_factor / beam.pitch_factor - 1), abs(spread))
        # The spread converges only at first order, since the beam has necks thinner than a cell.
        return change / (self.level.cells / coarser.level.cells - 1)


def refinements(emission: Emission) -> Iterator[Trajectories]:
    """Yield the answer at each level, for as long as the mesh fits. Each starts from the last."""
    answer = solve_level(emission, LEVELS[0])
    yield answer
    for level in LEVELS[1:]:
        try:
            answer = solve_level(emission, level, answer)
        except MeshTooLargeError:
            return
        yield answer
        if not answer.settled:  # a finer mesh would only take longer to say so
            return


def solve_level(
    emission: Emission, level: Level, coarser: Trajectories | None = None
) -> Trajectories:
    """Solve the orbits with their own fields, and carry them to the cavity."""
    path = _beam_path(emission)
    end = float(path[-1, 0])
    gun, chord = emission.gun, math.radians(level.chord)
    boundary = gun.boundary(emission.voltage, emission.anode_voltage, end, chord)
    poisson = Poisson(_mesh(emission, boundary, path, level), boundary)
    tracer = Tracer(
        elements=poisson.elements,
        table=emission.table,
        steps_per_turn=level.steps_per_turn,
        exit_plane=end,
        stop_if_mirrored=True,
    )
    guess: Array | float = 0.0
    if coarser is not None:
        # The nodes on the axis and on the end plane are moved just into the vacuum.
        nodes = np.clip(poisson.nodes, [-np.inf, ABOVE_SURFACE], [end - ABOVE_SURFACE, np.inf])
        guess = coarser.fields.beam_potentials_at(nodes)
    rays = emission.rays(level.rays)
    fields = solve_space_charge(
        poisson, tracer, rays, gun.emitter.normal, level.pass_tolerance, guess
    )
    poisson.release_factors()
    traced = fields.traced
    carried = carry_to_cavity(emission, rays.starts[:, :2], rays.currents, traced.moments, end)
    left_mesh = traced.fates == ARRIVED
    beam = attrs.evolve(
        carried,
        fates=np.where(left_mesh, carried.fates, traced.fates),
        strikes=np.where(left_mesh, carried.strikes, traced.ends[:, 0]),
    )
    return Trajectories(level=level, rays=rays, tracer=tracer, fields=fields, beam=depress(beam))


def _beam_path(emission: Emission) -> Array:
    """Return points of the field line from the emitter's middle to where the mesh ends."""
    gun, table = emission.gun, emission.table
    flux, widest = table.field(*gun.emitter.middle)[0], gun.vacuum[:, 1].max()
    z = np.linspace(gun.emitter.z, 0, _FIELD_LINE_POINTS)
    fields = np.maximum.accumulate(table.strength(z, table.field_line(flux, z, widest)))
    end = np.interp(_LAST_FIELD_SHARE * emission.cavity_field, fields, z)
    # The end plane is free, so it must be well inside the tunnel, clear of the electrodes' field.
    mouth = max(gun.tunnel[0][0], *(profile.corners[:, 0].max() for profile in gun.profiles))
    z = np.linspace(gun.emitter.z, min(max(end, mouth + 3 * gun.tunnel[0][1]), 0), len(z))
    return np.column_stack([z, table.field_line(flux, z, widest)])


def _mesh(emission: Emission, boundary: Boundary, path: Array, level: Level) -> Mesh:
    gun = emission.gun
    width = gun.emitter.width * abs(math.sin(emission.injection_angle)) + 2 * emission.larmor_radius
    octaves = math.log2(min(width, gun.gap) / level.cells)
    cell = 2 ** (round(_SIZES_PER_OCTAVE * octaves) / _SIZES_PER_OCTAVE)
    compression = emission.table.strength(*path[:-1].T) / emission.cathode_field
    refinements = [
        Refinement(gun.emitting_strip, cell / 2, _EMITTER_GROWTH),
        Refinement(path, cell, _GROWTH, margin=width / 2 / np.sqrt(compression)),
    ]
    for profile in gun.profiles:
        arcs = [piece for piece in profile.pieces(math.radians(level.chord)) if len(piece) > 1]
        refinements += [Refinement(arc, float(arc_lengths(arc)[1]), _GROWTH) for arc in arcs]
    return triangulate(boundary.polygon, refinements, cell, gun.gap / _CELLS_ACROSS_GAP)
