"""The compiled electron loop: gyro-averaged orbits through a given field.

An electron is w = p⊥ exp(jθ/s), pz and γ, in units of the rest mass. Every field on its orbit is
w^s times a polynomial in p⊥², so a step needs no sine, root or Bessel function, and the loop over
a block of electrons compiles to vector instructions. γ is carried, not computed from the momenta,
so that the work done in a weak field does not drown in the integrator's drift.
"""

from typing import Any

from gyro.numerics import Array, kernel

BLOCK = 32  # electrons advanced together
TERMS = 4  # of the power series of J_s
# The rows of a block, each BLOCK long. LEAST_PZ is the lowest pz that the electron has had.
W_REAL, W_IMAG, PZ, GAMMA, LEAST_PZ, WEIGHT = range(6)
# RK4's two working copies of the first four rows follow.
ROWS = 14
_STATE, _TRIAL, _NEXT = 4 * BLOCK, 6 * BLOCK, 10 * BLOCK
# A cell's polynomials, each TERMS complex numbers, already divided by the rest voltage.
E_R, E_T, E_Z, H_R, H_T, H_Z, COMPONENTS = range(7)
# A cell's constants: its length, eB/(mc), and B'/(2B).
LENGTH, CYCLOTRON, MIRROR = range(3)

# RK4 is unstable past 2.8 rad a step, which only an electron about to turn back reaches.
_MAX_TURN = 2.0


@kernel(reorder=True, inline=True)
def _real_product(field: Array, component: int, square: float, real: float, imag: float) -> float:
    """Return Re[(one polynomial at p⊥²) (real + j imag)]."""
    i = 2 * TERMS * component
    re = field[i] + square * (field[i + 2] + square * (field[i + 4] + square * field[i + 6]))
    im = field[i + 1] + square * (field[i + 3] + square * (field[i + 5] + square * field[i + 7]))
    return re * real - im * imag


@kernel(reorder=True, inline=True)
def _rates(field: Array, cell: Any, harmonic: Any, x: float, y: float, pz: float, g: float) -> Any:
    """Return the derivatives of (Re w, Im w, pz, γ), and what `_add_currents` needs."""
    k_over_s, cyclotron, mirror, max_turn, pz_floor = cell
    # An electron that is about to turn back fades out of the interaction between twice pz_floor
    # and pz_floor. A sudden stop would make the source jump, and stall the field's iteration.
    pz = pz if pz > pz_floor else pz_floor
    moving = pz / pz_floor - 1 if pz < 2 * pz_floor else 1.0
    square = x * x + y * y + 1e-200
    both = moving / (pz * square)
    per_pz = both * square
    real, imag = x, y
    for _ in range(len(harmonic) - 1):
        real, imag = real * x - imag * y, real * y + imag * x

    e_t = _real_product(field, E_T, square, real, imag)
    e_z = _real_product(field, E_Z, square, real, imag)
    h_r = _real_product(field, H_R, square, real, imag)
    outward = (
        g * _real_product(field, E_R, square, real, imag)
        + square * _real_product(field, H_Z, square, real, imag)
        - pz * _real_product(field, H_T, square, real, imag)
    )
    slip = (k_over_s * g - cyclotron) * per_pz
    slip = slip if slip < max_turn else max_turn
    slip = slip if slip > -max_turn else -max_turn
    grow = moving * mirror - (g * e_t + pz * h_r) * both
    turn = slip - outward * both
    push = (h_r - g * e_z - square * mirror) * per_pz
    rates = (x * grow - y * turn, y * grow + x * turn, push, -e_t * per_pz - moving * e_z)
    return rates, (square, per_pz, moving, real, imag)


@kernel(reorder=True, inline=True)
def _add_powers(sums: Any, first: float, square: float) -> Any:
    second = first * square
    third = second * square
    return sums[0] + first, sums[1] + second, sums[2] + third, sums[3] + third * square


@kernel(reorder=True, inline=True)
def _add_currents(sums: Any, weight: float, point: Any) -> Any:
    """Add one electron to the sums of p⊥^2q conj(w^s)/pz and of p⊥^2q conj(w^s)."""
    square, per_pz, moving, real, imag = point
    return (
        _add_powers(sums[0], weight * real * per_pz, square),
        _add_powers(sums[1], -weight * imag * per_pz, square),
        _add_powers(sums[2], weight * real * moving, square),
        _add_powers(sums[3], -weight * imag * moving, square),
    )


@kernel(reorder=True, inline=True)
def _advance(block: Array, i: int, rate: float, reach: float, share: float) -> None:
    block[_TRIAL + i] = block[i] + reach * rate
    block[_NEXT + i] += share * rate


@kernel(reorder=True, inline=True)
def _cross_cell(block: Array, field: Array, h: float, cell: Any, harmonic: Any) -> Any:
    """Advance a block by one RK4 step, and return its currents under the same weights."""
    zero = (0.0, 0.0, 0.0, 0.0)
    sums = (zero, zero, zero, zero)
    for i in range(_STATE):
        block[_TRIAL + i] = block[_NEXT + i] = block[i]
    # The electrons are the inner loop, so that the processor overlaps their long chains of work.
    for stage in range(4):
        reach = h / 2 if stage < 2 else h
        share = h / 3 if 0 < stage < 3 else h / 6
        for i in range(BLOCK):
            x, y = block[_TRIAL + W_REAL * BLOCK + i], block[_TRIAL + W_IMAG * BLOCK + i]
            pz, g = block[_TRIAL + PZ * BLOCK + i], block[_TRIAL + GAMMA * BLOCK + i]
            rates, point = _rates(field, cell, harmonic, x, y, pz, g)
            sums = _add_currents(sums, share * block[WEIGHT * BLOCK + i], point)
            _advance(block, W_REAL * BLOCK + i, rates[0], reach, share)
            _advance(block, W_IMAG * BLOCK + i, rates[1], reach, share)
            _advance(block, PZ * BLOCK + i, rates[2], reach, share)
            _advance(block, GAMMA * BLOCK + i, rates[3], reach, share)
    for i in range(_STATE):
        block[i] = block[_NEXT + i]
    for i in range(BLOCK):
        pz, least = block[PZ * BLOCK + i], block[LEAST_PZ * BLOCK + i]
        block[LEAST_PZ * BLOCK + i] = pz if pz < least else least
    return sums


@kernel(reorder=True)
def push_blocks(
    blocks: Array,
    fields: Array,
    cells: Array,
    k: float,
    pz_floor: float,
    harmonic: tuple[int, ...],
    currents: Array,
) -> None:
    """Advance `blocks` (blocks, ROWS × BLOCK) in place through all cells.

    `fields` is (cells, COMPONENTS × TERMS × 2). The currents, integrated over each cell, are added
    to `currents` (cells, 2, TERMS, 2): transverse then axial, real then imaginary. The harmonic is
    the length of a tuple, which makes it a constant of the compiled code.
    """
    for n in range(cells.shape[0]):
        h = cells[n, LENGTH]
        cell = (k / len(harmonic), cells[n, CYCLOTRON], cells[n, MIRROR], _MAX_TURN / h, pz_floor)
        for index in range(blocks.shape[0]):
            sums = _cross_cell(blocks[index], fields[n], h, cell, harmonic)
            for part in range(4):
                for q in range(TERMS):
                    currents[n, part // 2, q, part % 2] += sums[part][q]
