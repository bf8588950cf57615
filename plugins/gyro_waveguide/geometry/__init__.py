"""Walls and two-ports: the shapes that the solvers take, in metres.

wall         a body of revolution, as smooth sections
curves       curved sections: polynomials, raised cosines and arcs
pieces       sections from the lines, arcs and fillets of a drawing
smoothing    straight lines fitted to the noisy points of a scan
arc_fitting  circular arcs fitted to a curve, for a drawing
drawing      a wall's plot, and its CSV and DXF files
conductivity the table of a conductivity that varies along z
insert       the inner conductor of a coaxial wall
surface      the surface impedance of the metal
two_port     a part that does not couple modes, such as a window
chain        walls and two-ports in a row
"""

from gyro_waveguide.geometry.chain import (
    Component,
    PlacedTwoPort,
    mirrored,
    shifted,
    split_at,
    staircase,
)
from gyro_waveguide.geometry.curves import polynomial_section
from gyro_waveguide.geometry.insert import Insert, Slots
from gyro_waveguide.geometry.surface import (
    cell_impedances,
    impedance_warnings,
    is_very_lossy,
    mean_root,
    metal_impedance,
    surface_impedance,
)
from gyro_waveguide.geometry.two_port import (
    EnteringWaves,
    LoadedTwoPort,
    ModesBehindWindows,
    Reflector,
    Scattering,
    TwoPort,
    WindowConditions,
    WindowLoads,
    window_key,
)
from gyro_waveguide.geometry.wall import (
    ANGLE,
    LENGTH,
    RADIUS,
    Section,
    Wall,
    straight_sections,
)

__all__ = [
    "ANGLE",
    "LENGTH",
    "RADIUS",
    "Component",
    "EnteringWaves",
    "Insert",
    "LoadedTwoPort",
    "ModesBehindWindows",
    "PlacedTwoPort",
    "Reflector",
    "Scattering",
    "Section",
    "Slots",
    "TwoPort",
    "Wall",
    "WindowConditions",
    "WindowLoads",
    "cell_impedances",
    "impedance_warnings",
    "is_very_lossy",
    "mean_root",
    "metal_impedance",
    "mirrored",
    "polynomial_section",
    "shifted",
    "split_at",
    "staircase",
    "straight_sections",
    "surface_impedance",
    "window_key",
]
