"""Cavities for the tests, and two methods that share no code with the resonance finder."""

import numpy as np
from scipy import integrate, linalg

from gyro_cavity.tangent_wall import TangentWallCavity
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.linear_taper import LinearTaper

_MODES = [
    *("TE1,1", "TE0,1", "TE2,1", "TE3,1", "TE1,2", "TE0,2", "TE0,3"),
    *("TE5,2", "TE6,2", "TE7,3", "TE2,6", "TE12,2", "TE22,6", "TE28,8"),
]


def cavity(radius, lengths, angles, rounding=(0, 0), **keys):
    """Return a three-section cavity from millimetres and degrees."""
    return TangentWallCavity(
        radius=radius / 1e3,
        lengths=np.divide(lengths, 1e3),
        angles=np.radians(angles),
        rounding=np.divide(rounding, 1e3),
        **keys,
    )


# The 24 GHz TE0,1 cavity of Nowak and Dumbrajs (2021), and one for TE28,8 at 140 GHz.
PAPER = cavity(7.5, (30, 75, 30), (2.3, 0, 3))
MEGAWATT = cavity(20.48, (16, 14.5, 16), (2.5, 0, 3))


def random_cavity(seed):
    """Return a mode and a 150 GHz cavity for it, with slopes under 8°, and maybe an iris."""
    rng = np.random.default_rng(seed)
    mode = Mode.parse(rng.choice(_MODES))
    wavelength = 2e-3
    radius = mode.root * wavelength / (2 * np.pi)
    shape = rng.choice(["gentle", "steep", "rounded", "iris", "two cones"])
    steepest = 3.5 if shape == "gentle" else 8
    angles = np.radians([rng.uniform(1.5, min(steepest, 6)), 0, rng.uniform(1.5, steepest)])
    slopes = np.tan(angles)
    lengths = wavelength * rng.uniform([4, 4, 2], [7, 12, 8])
    lengths[0] = min(lengths[0], 0.4 * radius / slopes[0])
    lengths[2] = min(lengths[2], 0.5 * radius / slopes[2])
    if shape in ("gentle", "steep", "rounded"):
        rounding = rng.uniform(0.2, 1, 2) * min(lengths) * (shape == "rounded")
        keys = {"radius": radius, "lengths": lengths, "angles": angles, "rounding": rounding}
        return mode, TangentWallCavity(**keys)
    rises = slopes * lengths
    if shape == "iris":
        length = wavelength * rng.uniform(0.2, 1)
        rise = -min(length * np.radians(rng.uniform(0.3, 6)), 0.01 * radius)
    else:
        length = wavelength * rng.uniform(1, 4)
        rise = length * np.radians(rng.uniform(0.3, 2))
    radii = radius + np.array([-rises[0], 0, 0, rise, rise + rises[2]])
    return mode, LinearTaper(radii=radii, lengths=[*lengths[:2], length, lengths[2]])


def leaving_wavenumber(k, cutoff):
    """Return k_z of the wave that travels or decays away from the cavity."""
    square = k * k - cutoff**2
    return np.sqrt(square) if square.real > 0 else -1j * np.sqrt(-square)


def shot(wall, mode, k, impedance=0):
    """Return the incoming and outgoing waves at the output, by a Runge-Kutta integration."""

    def cutoff(radius):
        """With the textbook loss of a straight guide, for a surface impedance over vacuum's."""
        square = (mode.root / radius) ** 2
        current = square + k**2 * mode.m**2 / (mode.root**2 - mode.m**2)
        return np.sqrt(square + 2j * impedance * current / (k * radius))

    state = np.array([1, 1j * leaving_wavenumber(k, cutoff(wall.input_radius))])
    for section in wall.sections:
        if section.length:
            state = integrate.solve_ivp(
                lambda z, y, s=section: [y[1], (cutoff(s.radius(z)) ** 2 - k * k) * y[0]],
                (section.start, section.end),
                state,
                method="DOP853",
                rtol=1e-11,
                atol=1e-14,
            ).y[:, -1]
    wave = 1j * leaving_wavenumber(k, cutoff(wall.output_radius)) * state[0]
    return state[1] + wave, state[1] - wave


def shooting_root(wall, mode, frequency, impedance=0):
    """Return the complex frequency to which secant steps lead from one very near it."""
    before, k = frequency / HERTZ_PER_WAVENUMBER * (1 + 1e-8), frequency / HERTZ_PER_WAVENUMBER
    last = shot(wall, mode, before, impedance)[0]
    for _ in range(8):
        value = shot(wall, mode, k, impedance)[0]
        before, k, last = k, k - value * (k - before) / (value - last), value
        if abs(k / before - 1) < 1e-11:
            break
    return k * HERTZ_PER_WAVENUMBER


def element_resonances(wall, mode, top_frequency, degree=22):
    """Return every complex frequency below a top one whose field peaks inside the wall.

    Spectral elements turn the equation into a quadratic eigenproblem in the output's k_z, and
    all its roots come at once. The field must have died away at the input.
    """
    legendre = np.polynomial.legendre
    last = np.eye(degree + 1)[-1]
    nodes = np.concatenate([[-1], legendre.legroots(legendre.legder(last)).real, [1]])
    weights = 2 / (degree * (degree + 1) * legendre.legval(nodes, last) ** 2)
    to_series = np.linalg.inv(legendre.legvander(nodes, degree))
    derivative = legendre.legval(nodes, legendre.legder(to_series)).T
    sections = [section for section in wall.sections if section.length]
    size = degree * len(sections) + 1
    stiffness, mass = np.zeros((size, size)), np.zeros(size)
    at_output = (mode.root / wall.output_radius) ** 2
    for index, section in enumerate(sections):
        rows, half = slice(index * degree, (index + 1) * degree + 1), section.length / 2
        potential = (mode.root / section.radius(section.start + half * (nodes + 1))) ** 2
        stiffness[rows, rows] += derivative.T * weights @ derivative / half
        stiffness[rows, rows] += np.diag(half * weights * (potential - at_output))
        mass[rows] += half * weights
    # With s = j k_z: (K + s e eᵀ + s² M) f = 0, where e picks the output's node.
    companion = np.eye(2 * size, k=size)
    companion[size:, :size] = -stiffness / mass[:, None]
    companion[-1, -1] = -1 / mass[-1]
    values, vectors = linalg.eig(companion)
    dense = legendre.legvander(np.linspace(-1, 1, 400), degree) @ to_series
    found = []
    for value, vector in zip(values, vectors.T, strict=True):
        square = at_output - value**2
        frequency = np.sqrt(square) * HERTZ_PER_WAVENUMBER
        if value.imag <= 0 or square.real <= at_output or frequency.real > top_frequency:
            continue
        starts = range(0, size - 1, degree)
        field = abs(np.concatenate([dense @ vector[i : i + degree + 1] for i in starts]))
        if 0 < field.argmax() < len(field) - 1:
            found.append(frequency)
    return sorted(found, key=np.real)
