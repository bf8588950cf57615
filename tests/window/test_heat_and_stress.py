"""Heat and stress, against closed forms and a finite-volume solution."""

import math

import numpy as np
import pytest
import tmm
from pytest import approx
from scipy import integrate, sparse, special
from scipy.sparse.linalg import spsolve
from support.windows import INCH, mode_by_tmm, mode_set, solve, stack

import gyro
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.sections import transverse_field
from gyro_window.gaussian_beam import GaussianBeam
from gyro_window.transfer_matrix import TransferMatrix

WAVELENGTH = SPEED_OF_LIGHT / 60e9


def disk(thickness, permittivity=9.6, conductivity=30, **keys):
    values = {"thickness": thickness, "permittivity": permittivity, "loss_tangent": 1e-4}
    return values | {"thermal_conductivity": conductivity} | keys


def heated(geometry, modes, **keys):
    metrics = solve(geometry, modes, power=1e5, **keys).metrics
    return metrics["absorbed_power"], metrics["temperature_rise"]


def test_even_heating_raises_an_edge_cooled_centre_by_p_over_4_pi_kappa_t():
    # A beam far wider than the disk heats it evenly.
    (lost,), (rise,) = heated(stack([disk(1e-4)]), GaussianBeam(waist=10), cooling="edge")
    inside = lost * -math.expm1(-2 * (INCH / 10) ** 2)
    assert rise == approx(inside / (4 * math.pi * 30 * 1e-4), rel=1e-4)


@pytest.mark.parametrize(("waist", "distance"), [(0.012, 0), (0.012, 0.1), (0.15, 0)])
def test_a_beam_on_an_edge_cooled_disk_follows_the_exponential_integral(waist, distance):
    radius, beam = 0.2, GaussianBeam(waist=waist, distance=distance)
    (lost,), (rise,) = heated(stack([disk(5e-5)], radius), beam, cooling="edge")
    x = 2 * radius**2 / (waist**2 + (distance * WAVELENGTH / (math.pi * waist)) ** 2)
    shape = math.log(x) + np.euler_gamma + special.exp1(x)
    assert rise == approx(lost * shape / (4 * math.pi * 30 * 5e-5), rel=1e-4)


def test_a_circular_electric_mode_on_an_edge_cooled_disk_follows_the_integral_of_its_heating():
    (lost,), (rise,) = heated(stack([disk(5e-5)]), "TE0,2", cooling="edge")
    root = special.jnp_zeros(0, 2)[-1]
    moment = integrate.quad(lambda r: -(special.j1(root * r) ** 2) * r * math.log(r), 0, 1)[0]
    expected = lost * moment / (special.j0(root) ** 2 / 2) / (2 * math.pi * 30 * 5e-5)
    assert rise == approx(expected, rel=1e-4)


@pytest.mark.parametrize("faces", [1, 2])
def test_even_heating_of_a_face_cooled_disk_gives_the_rise_across_a_film_and_a_slab(faces):
    # With almost no contrast there is no standing wave, so the heat is even in depth too.
    solid = disk(2e-3, 1.00001, 1.4, state="solid")
    liquid = {"thickness": 1e-3, "permittivity": 1, "state": "liquid"}
    layers = [solid] if faces == 1 else [liquid, solid, liquid]
    lost, rises = heated(stack(layers), GaussianBeam(waist=10), cooling="face", heat_transfer=2e3)
    flux = sum(lost) * 2 / (math.pi * 10**2) / faces
    expected = approx(flux * (1 / 2e3 + 2e-3 / faces / (2 * 1.4)), rel=1e-4)
    assert rises == ([expected] if faces == 1 else [None, expected, None])


def heat_by_tmm(geometry, modes, r, z):
    """Return W/m³ as (z, r), for 1 W of modes with one azimuthal index, from tmm's fields."""
    edges = np.cumsum([0, *geometry.thicknesses])
    layers = np.searchsorted(edges, z)
    field = np.zeros((3, len(z), len(r)), complex)
    for mode, amplitude in mode_set(modes).amplitudes.items():
        wave = mode_by_tmm(geometry, mode, 60e9)
        points = [
            tmm.position_resolved(int(layer), depth - edges[layer - 1], wave)
            for layer, depth in zip(layers, z, strict=True)
        ]
        scale = amplitude / math.sqrt(math.cos(wave["th_0"]))
        along = np.conj([point["Ey" if mode.family == "TE" else "Ex"] for point in points])
        f, g = transverse_field(mode, INCH, r)
        field[:2] += scale * along[:, None] * np.array([f, g])[:, None]
        if mode.family == "TM":
            divergence = np.gradient(r * f, r, edge_order=2) / r - mode.m * g / r
            axial = np.conj([point["Ez"] for point in points])
            field[2] += scale * axial[:, None] * divergence * INCH / mode.root
    loss = [geometry.disks[i - 1].permittivity * geometry.disks[i - 1].loss_tangent for i in layers]
    return 2 * math.pi / WAVELENGTH * np.array(loss)[:, None] * (np.abs(field) ** 2).sum(axis=0)


def finite_volumes(heat, conductivity, r, dz, film):
    """Return the rise on a grid whose last face has a film, or whose rim is cold if none."""
    dr, index = r[1] - r[0], np.arange(heat.size).reshape(heat.shape)
    across = conductivity[:, None] * (r[:-1] + dr / 2) * dz / dr
    along = (2 / (1 / conductivity[:-1] + 1 / conductivity[1:]))[:, None] * r * dr / dz
    ends = [np.r_[index[:, :-1].ravel(), index[:-1].ravel()]]
    ends.append(np.r_[index[:, 1:].ravel(), index[1:].ravel()])
    links = sparse.coo_array((np.r_[across.ravel(), along.ravel()], ends), (heat.size,) * 2)
    links, sink = links + links.T, np.zeros(heat.shape)
    if film is None:
        sink[:, -1] = conductivity * INCH * dz / (dr / 2)
    else:
        sink[-1] = r * dr / (1 / film + dz / 2 / conductivity[-1])
    matrix = sparse.diags_array(links.sum(axis=1) + sink.ravel()) - links
    return spsolve(matrix.tocsc(), (heat * r * dr * dz).ravel()).reshape(heat.shape)


@pytest.mark.parametrize("film", [None, 1e4], ids=["edge", "face"])
@pytest.mark.parametrize(
    "modes",
    [
        "TE12,4",
        "TM0,9",
        {"TE0,2": 0.9, "TE0,3": {"power": 0.1, "phase": "60 deg"}},
        {"TE1,6": 0.4, "TM1,6": {"power": 0.3, "phase": "200 deg"}, "TM1,7": 0.3},
    ],
    ids=str,
)
def test_two_touching_disks_agree_with_finite_volumes(modes, film):
    geometry = stack([disk(0.8e-3, 3.8, 1.4), disk(1.2e-3, 9.6, 30)])
    r, z = (np.arange(400) + 0.5) * INCH / 400, (np.arange(50) + 0.5) * 4e-5
    heat, conductivity = 1e5 * heat_by_tmm(geometry, modes, r, z), np.where(z < 0.8e-3, 1.4, 30)
    expected = finite_volumes(heat, conductivity, r, 4e-5, film)
    _, rises = heated(geometry, modes, cooling="face" if film else "edge", heat_transfer=film)
    # The second disk is hottest on the joint, which lies between two cells.
    joint = (1.4 * expected[19] + 30 * expected[20]) / 31.4
    peaks = [expected[:20].max(), max(expected[20:].max(), joint.max())]
    assert rises == approx(peaks, rel=5e-3)


def test_coolant_between_two_disks_cools_their_inner_faces():
    liquid = {"thickness": 1e-3, "material": "fc-75"}
    geometry = stack([disk(8e-4), liquid], symmetric=True)
    lost, rises = heated(geometry, GaussianBeam(waist=10), cooling="face", heat_transfer=10)
    films = [power * 2 / (math.pi * 10**2) / 10 for power in lost]
    assert rises == [approx(films[0], rel=1e-3), None, approx(films[2], rel=1e-3)]


@pytest.mark.parametrize(("mounting", "factor"), [("clamped", 0.75), ("simply-supported", 1.2)])
def test_bending_stress_is_that_of_a_thin_plate(mounting, factor):
    layers = [disk(1e-3, poisson_ratio=0.2), (1e-3, 1, 0), disk(2e-3, poisson_ratio=0.2)]
    solution = solve(stack(layers, 0.02), pressure="1 bar", mounting=mounting)
    assert solution.metrics["bending_stress"] == [approx(factor * 4e7), None, approx(factor * 1e7)]
    assert not solution.warnings


@pytest.mark.parametrize(
    ("layers", "keys", "message"),
    [
        ([disk(0.02)], {"pressure": 1e5, "mounting": "clamped"}, "thin plate"),
        ([disk(0.02, loss_tangent=1)], {"cooling": "edge", "power": 1}, "close to one face"),
        ([disk(1e-3)], {"pressure": 3e6, "mounting": "clamped"}, "would break"),
        ([disk(5e-5)], {"pressure": 1e3, "mounting": "clamped"}, "would sag"),
    ],
)
def test_heat_or_stress_outside_the_model_draws_an_alarm(layers, keys, message):
    (warning,) = solve(stack(layers), **keys).warnings
    assert (type(warning), message in warning) == (gyro.Alarm, True)


def test_cooling_without_power_is_warned_of():
    assert "add solver.power" in solve(stack([disk(1e-3)]), cooling="edge").warnings[0]


def test_a_coating_is_not_asked_to_carry_the_pressure():
    assert not solve(stack([disk(1e-5), disk(2e-3)]), pressure=1e5, mounting="clamped").warnings


def test_a_hot_disk_draws_a_warning_and_then_an_alarm_alone_or_in_a_batch():
    geometry, beam = stack([disk(1.7e-3, loss_tangent=7e-4)], 0.044), GaussianBeam(waist=0.02)
    solver = TransferMatrix(frequency=170e9, power=1e6, cooling="edge")
    (alarm,) = solver.solve(geometry, beam).warnings
    assert "heats by about 96000 K" in alarm  # a pin
    batch = solver.solve_batch(geometry, beam, {"solver.power": np.array([5e2, 2e3, 1e6])})
    levels = {row: [type(each) for each in found] for row, found in batch.warnings.items()}
    assert levels == {1: [str], 2: [gyro.Alarm]}
    assert batch.warnings[2] == [alarm]


FACE = {"cooling": "face", "heat_transfer": 1e4}


@pytest.mark.parametrize(
    ("geometry", "keys", "message"),
    [
        (stack([disk(1e-3), (1e-3, 4, 0)]), {"cooling": "edge"}, r"layers\[1\]: .*conductivity"),
        (stack([disk(1e-3)]), {"pressure": 1e5}, "poisson_ratio"),
        (stack([disk(1e-3)]), {"cooling": "face"}, "film coefficient"),
        (stack([disk(1e-3)]), {"heat_transfer": 1e4}, "cooling: face"),
        (stack([disk(1e-3), (1e-3, 1, 0), disk(1e-3)]), FACE, r"layers\[0\]: no coolant"),
        (stack([disk(1e-3)], radius=None), FACE, "radius"),
        (stack([disk(1e-3)], radius=10), FACE, "too fine"),
    ],
)
def test_heat_or_stress_without_its_inputs_is_refused(geometry, keys, message):
    with pytest.raises(gyro.InputError, match=message):
        solve(geometry, GaussianBeam(waist=0.01), power=1, **keys)
