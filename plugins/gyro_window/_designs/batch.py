"""A batch of designs that differ only in their numbers, as arrays in SI units.

A sweep, a search or a tolerance run gives one design and the values that vary from it. Each
resulting design is a *row*, and the rows lie along the last axis of every array. A single design is
a batch of one row, so it takes the same path and gets the same answer.
"""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_waveguide import CircularModes, FreeBeam
from gyro_window._layers import GAS_PERMITTIVITY, PROPERTIES, Disk, Stack
from gyro_window._rf import (
    ArrivingBeam,
    BeamSpectrum,
    Excitation,
    GuideModes,
    LayerArrays,
    WindowResponse,
    select_rows,
)
from gyro_window.gaussian_beam import GaussianBeam

# The keys of the solver and of a layer that may differ between rows.
_SOLVER_KEYS = ("frequency", "bandwidth", "power", "passband_vswr", "heat_transfer", "pressure")
_LAYER_KEYS = ("thickness", *PROPERTIES)
_LAYER_PATH = re.compile(rf"geometry\.layers\[(?P<layer>\d+)\]\.(?P<key>{'|'.join(_LAYER_KEYS)})")


@attrs.frozen(kw_only=True, eq=False)
class DesignBatch:
    """The designs that one call of the solver evaluates."""

    row_count: int
    response: WindowResponse
    # The whole stack of the base design, for what no row changes: states, materials and labels.
    disks: tuple[Disk, ...]
    # Each numeric key that is set, by its name: (rows,), or (distinct layers, rows) for a layer's
    # key, with NaN where a layer has no value. The last axis has the length 1 if nothing varies.
    values: Mapping[str, Array]
    cooling: str | None
    mounting: str

    def per_row(self, key: str, rows: IntArray) -> Array:
        """Return a key's value in each of these rows, repeated if it does not vary."""
        values = self.values[key]
        return values.repeat(len(rows)) if len(values) == 1 else values.take(rows)

    def band_edges(self, rows: IntArray) -> tuple[Array, Array]:
        """Return the lowest and highest frequency of each row; both are the centre if no band."""
        centre, bandwidth = self.per_row("frequency", rows), self.values.get("bandwidth")
        half_width = 0.0 if bandwidth is None else select_rows(bandwidth, rows) / 2
        return centre - half_width, centre + half_width

    def with_quadrature(self, level: int) -> "DesignBatch":
        """Return this batch with its beam's spectrum sampled at another level of quadrature."""
        assert isinstance(self.response.excitation, BeamSpectrum)
        beam = attrs.evolve(self.response.excitation, level=level)
        return attrs.evolve(self, response=WindowResponse(self.response.layers, beam))


def build_batch(
    solver: Any,
    stack: Stack,
    order: tuple[int, ...] | None,
    modes: CircularModes | GaussianBeam | FreeBeam | GuideModes,
    varied: Mapping[str, Array],
) -> DesignBatch | None:
    """Return the batch in which each spec path of `varied` takes its array of values.

    `solver` is the `TransferMatrix`, or a line's `WindowConditions`. `order` is that of a
    `DielectricStack`, and None for another geometry. The result is None if something varies that a
    batch cannot hold; the framework then solves the designs one by one.
    """
    # Another plugin's geometry has its own keys, whose effect on the disks is not known here.
    if order is None and any(p.startswith("geometry.") for p in varied):
        return None
    row_count = len(next(iter(varied.values()))) if varied else 1
    unread = {path: np.ascontiguousarray(column, float) for path, column in varied.items()}
    base = {f"solver.{key}": getattr(solver, key, None) for key in _SOLVER_KEYS}
    base["geometry.radius"] = stack.radius
    if isinstance(modes, GaussianBeam):
        base |= {"modes.waist": modes.waist, "modes.distance": modes.distance}
    values = {
        path.partition(".")[2]: unread.pop(path) if path in unread else np.array([number], float)
        for path, number in base.items()
        if number is not None
    }

    # Every path that is still unread must be a key of a layer.
    order = order or tuple(range(len(stack.disks)))
    distinct = list(stack.disks[: max(order) + 1])
    for key in _LAYER_KEYS:
        values[key] = np.array([[getattr(disk, key)] for disk in distinct], float)
    for path, column in unread.items():
        match = _LAYER_PATH.fullmatch(path)
        if not match or int(match["layer"]) >= len(distinct):
            return None
        layer, key = int(match["layer"]), match["key"]
        disk = distinct[layer]
        if key == "permittivity" and _may_change_state(disk, column):
            return None
        if values[key].shape[1] != row_count:
            values[key] = values[key].repeat(row_count, axis=1)
        values[key][layer] = column
        if key in disk.nominal:
            # The study overrides the material's value, so no warning about that value is due.
            nominal = {name: value for name, value in disk.nominal.items() if name != key}
            distinct[layer] = attrs.evolve(disk, nominal=nominal)

    layers = LayerArrays(
        thickness=values["thickness"][:, None],
        permittivity=values["permittivity"][:, None],
        loss_tangent=values["loss_tangent"][:, None],
        order=order,
    )
    excitation: Excitation
    if isinstance(modes, GaussianBeam):
        excitation = BeamSpectrum(values["waist"], values["distance"])
    elif isinstance(modes, FreeBeam):
        excitation = ArrivingBeam.of(modes)
    elif isinstance(modes, CircularModes):
        excitation = GuideModes.from_mixture(modes, values["radius"])
    else:
        excitation = modes
    return DesignBatch(
        row_count=row_count,
        response=WindowResponse(layers, excitation),
        disks=tuple(distinct[layer] for layer in order),
        values=values,
        cooling=solver.cooling,
        mounting=solver.mounting,
    )


def _may_change_state(disk: Disk, permittivities: Array) -> bool:
    """Return whether these values could turn a gap into a solid, or a solid into a gap."""
    was_gap = disk.permittivity < GAS_PERMITTIVITY
    return bool(np.any((permittivities < GAS_PERMITTIVITY) != was_gap))
