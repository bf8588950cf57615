import math

import numpy as np
import pytest
from scipy import special
from support.antennas import design_of, wada
from support.direct_sum import (
    ETA,
    DirectCurrent,
    DirectLauncher,
    direct_illuminate,
    gauss,
    radiated_power,
)

from gyro_antenna._radiation import CurrentElements
from gyro_antenna._stair_cut import Launcher
from gyro_antenna._stair_cut.propagation import illuminate_mirrors
from gyro_antenna._stair_cut.sampling import full_sampling
from gyro_antenna.antenna import StairCutAntenna


def relative_error(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


def random_elements(count, seed=0):
    random = np.random.default_rng(seed)
    return random.random((count, 3)), random.normal(size=(count, 6)).view(complex)


@pytest.mark.parametrize("elements", [1, 17, 385, 1000])
def test_the_compiled_sum_equals_the_numpy_one(elements):
    points = 3 * random_elements(50, seed=1)[0] - 1
    found = CurrentElements.pack(300.0, *random_elements(elements)).fields(points)
    assert (
        relative_error(found, DirectCurrent(300.0, *random_elements(elements)).fields(points))
        < 1e-9
    )


def test_the_fields_obey_maxwells_equations_close_to_their_source():
    k, step, point = 2.0, 1e-4, np.array([1.3, 0.4, 0.7])
    dipoles = CurrentElements.pack(k, *random_elements(5))
    slope = (
        dipoles.fields(point + step * np.eye(3)) - dipoles.fields(point - step * np.eye(3))
    ) / (2 * step)
    curl = np.stack([slope[i, :, j] - slope[j, :, i] for i, j in [(1, 2), (2, 0), (0, 1)]], axis=1)
    e, h = dipoles.fields(point)
    assert relative_error(curl[0], -1j * k * h) < 1e-6
    assert relative_error(curl[1], 1j * k * e) < 1e-6


@pytest.mark.parametrize(("elements", "points"), [(10, 130_000), (3000, 1500)])
def test_any_thread_count_gives_the_same_bits(elements, points):
    dipoles, points = (
        CurrentElements.pack(300.0, *random_elements(elements)),
        random_elements(points, seed=1)[0] + 1,
    )
    alone = dipoles.fields(points, threads=1)
    assert np.array_equal(alone, dipoles.fields(points, threads=2))
    assert np.array_equal(alone, dipoles.fields(points, threads=5))
    assert np.array_equal(alone[77], dipoles.fields(points[77]))


@pytest.mark.parametrize(("mode", "radius"), [("TE0,1", 8e-3), ("TE0,2", 20e-3)])
def test_the_apertures_far_field_meets_its_closed_form(mode, radius):
    guide = design_of(StairCutAntenna(radius=radius), mode).guide
    launcher, k = Launcher(guide), guide.wavenumber
    polar = np.append(np.linspace(0, math.pi, 40), guide.beam_angle)
    closed_form = launcher.aperture_far_field(polar)
    directions = np.stack([np.sin(polar), 0 * polar, np.cos(polar)], axis=1)
    summed = DirectLauncher.of(guide, 4).aperture_far_field(directions)[:, 0, 1]
    assert (
        relative_error(summed * np.exp(-1j * k * guide.aperture_z * np.cos(polar)), closed_form)
        < 1e-5
    )

    # The solver's own sum for the aperture, a kilometre away.
    far = 1000 * directions[1:-2:6]
    near = [launcher._aperture_fields(p * [[1, 0, 0]], p[2:] + guide.aperture_z, 1.0) for p in far]
    found = 1000 * np.exp(1000j * k) * np.array(near)[:, 0, 0, 0, 1]
    assert np.abs(found - closed_form[1:-2:6]).max() < 2e-4 * np.abs(closed_form).max()


def test_the_papers_launcher_radiates_what_a_sum_over_the_sphere_finds():
    guide = design_of(wada()).guide
    direct = DirectLauncher.of(guide, 4)
    assert Launcher(guide).radiated_power == pytest.approx(
        radiated_power(direct.far_field, 24), rel=1e-5
    )
    # Outside figures, from a separate implementation of the same model.
    assert Launcher(guide).radiated_power == pytest.approx(1.0468, abs=1e-4)
    assert radiated_power(direct.aperture_far_field, 24) == pytest.approx(1.0159, abs=1e-4)


@pytest.mark.parametrize("n", [1, 3, 6])
@pytest.mark.parametrize("degrees", [15, 40, 65])
def test_a_full_visor_radiates_a_little_over_the_guides_power(n, degrees):
    wavenumber = design_of(wada()).guide.wavenumber
    radius = special.jn_zeros(1, n)[-1] / (wavenumber * math.sin(math.radians(degrees)))
    assert (
        1.03
        < Launcher(design_of(StairCutAntenna(radius=radius), f"TE0,{n}").guide).radiated_power
        < 1.14
    )


@pytest.mark.parametrize(("mode", "radius", "gap"), [("TE0,1", 8e-3, 3e-3), ("TE0,2", 0.016, 0.03)])
def test_the_fft_along_z_equals_the_direct_sum(mode, radius, gap):
    guide = design_of(StairCutAntenna(radius=radius), mode).guide
    launcher = Launcher(guide)
    lines = np.array([[-radius - gap, 0, 0], [0, radius + gap, 0], [-0.05, -0.04, 0]])
    z = gauss(23, -0.03, 0.13)[0]
    direct = DirectLauncher.of(guide, 12).fields(lines[:, None] + z[:, None] * [0, 0, 1])
    assert (
        relative_error(launcher.fields(lines, z, 1.0) * math.sqrt(launcher.radiated_power), direct)
        < 1e-3
    )
    assert (
        relative_error(launcher.fields(lines, z, 2.0) * math.sqrt(launcher.radiated_power), direct)
        < 5e-5
    )


def test_one_watt_leaves_a_cylinder_round_the_launcher():
    launcher = Launcher(design_of(wada()).guide)
    azimuth, reach = (np.arange(24) + 0.5) * math.pi / 24, 0.02
    outward = np.stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth], axis=1)
    slant, weights = gauss(120, -1.55, 1.55)
    e, h = np.moveaxis(launcher.fields(reach * outward, reach * np.tan(slant), 1.0), 2, 0)
    flux = np.sum(np.cross(e, h.conj()).real * outward[:, None], axis=2) / (2 * ETA)
    watts = 2 * math.pi * reach * flux.mean(axis=0) @ (reach * weights / np.cos(slant) ** 2)
    assert watts == pytest.approx(1, abs=2e-3)


def test_a_mirror_conserves_power():
    design = design_of(wada(parabola=None))
    launcher, k = Launcher(design.guide), design.guide.wavenumber
    half = illuminate_mirrors(design, launcher, full_sampling(design))[0].current
    mirror = DirectCurrent(
        k,
        np.concatenate([half.points, half.points * [1, -1, 1]]),
        np.concatenate([half.moments, half.moments * [-1, 1, -1]]),
    )
    source = DirectLauncher.of(design.guide, 4)

    def both(directions):
        return source.far_field(directions) / launcher.radiated_power**0.5 + mirror.far_field(
            directions
        )

    assert radiated_power(both, 60) == pytest.approx(1, abs=3e-3)


def test_the_chain_of_mirrors_equals_direct_sums_over_whole_surfaces():
    design = design_of(wada())
    launcher, k, sampling = Launcher(design.guide), design.guide.wavenumber, full_sampling(design)
    first, second = illuminate_mirrors(design, launcher, sampling)

    source = DirectLauncher.of(design.guide, 5)
    ellipse, on_ellipse = direct_illuminate(design.first_mirror, (44, 40), source.fields, k)
    parabola, on_parabola = direct_illuminate(design.parabola, (40, 32), ellipse.fields, k)
    assert first.incident_power == pytest.approx(on_ellipse / launcher.radiated_power, abs=1e-4)
    assert second.incident_power == pytest.approx(on_parabola / launcher.radiated_power, abs=1e-4)
    points = design.rules.focus + 0.02 * (random_elements(30)[0] - 0.5)
    expected = parabola.fields(points) / math.sqrt(launcher.radiated_power)
    assert relative_error(second.current.fields(points), expected) < 2e-4
