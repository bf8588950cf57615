"""The gyro-averaged equations of motion, integrated along z by the classical Runge–Kutta method.

An electron is w = p⊥ exp(jθ/s), pz and γ, with momenta in units of m_e c and lengths in metres.
The equations are those of docs/theory/beam.md.

Every force on the electron is w^s times a polynomial in p⊥². So a step needs no sine, square root
or Bessel function, and the loop over a block of electrons compiles to vector instructions. For the
same reason complex numbers are kept as pairs of real ones.

γ is integrated, not computed from the momenta: in a weak field the work done would otherwise be
smaller than the integrator's drift.
"""

from typing import NamedTuple

from gyro.numerics import Array, kernel

BLOCK_SIZE = 32  # electrons advanced together: a multiple of any processor's vector width
# Terms kept of the power series of J_s. The polynomials below are written out for four.
SERIES_TERMS = 4

# A block is a flat array of rows, each BLOCK_SIZE long. The first four rows are the variables of
# the equations of motion. LEAST_PZ is the lowest pz so far, and WEIGHT the share of the current.
W_REAL, W_IMAG, PZ, GAMMA, LEAST_PZ, WEIGHT = range(6)
_VARIABLES = 4
# Two working copies of the variables follow: the point at which the next Runge–Kutta stage is
# evaluated, and the running sum that becomes the result of the step. These are their offsets.
_STAGE_POINT = (WEIGHT + 1) * BLOCK_SIZE
_STEP_RESULT = _STAGE_POINT + _VARIABLES * BLOCK_SIZE
ROWS = WEIGHT + 1 + 2 * _VARIABLES

# The components of the field on an orbit: outward from the guiding centre, along the gyration,
# and along z. Each is a polynomial of SERIES_TERMS complex coefficients, already divided by U0.
E_R, E_T, E_Z, H_R, H_T, H_Z, COMPONENTS = range(7)
# The columns of `cells`: a cell's length, b = eB0/(m_e c), and B0'/(2B0).
LENGTH, CYCLOTRON, MIRROR = range(3)
# The two kinds of moment of the beam's current.
TRANSVERSE, AXIAL = range(2)

# The most that w may rotate in one step, in radians. The method is unstable past 2.8, which only
# an electron that is about to be reflected reaches.
_MAX_ROTATION_PER_STEP = 2.0
_TINY = 1e-200  # added to p⊥², since at s = 1 an electron can pass through p⊥ = 0

# One number for each power of p⊥², from 0 to 3.
_ByPower = tuple[float, float, float, float]
# The real and imaginary parts of the transverse moments, then those of the axial ones.
_Moments = tuple[_ByPower, _ByPower, _ByPower, _ByPower]


class _Cell(NamedTuple):
    """What is constant over one step."""

    k_over_s: float
    cyclotron: float  # b
    mirror: float  # B0'/(2B0)
    max_slip: float  # rad/m
    pz_floor: float


class _Derivatives(NamedTuple):
    """The derivatives of an electron's variables with respect to z."""

    w_real: float
    w_imag: float
    pz: float
    gamma: float


class _CurrentFactors(NamedTuple):
    """The factors of an electron's current, which its equations of motion compute on the way."""

    p_perp_squared: float
    inverse_pz: float  # times `active`
    active: float  # 1, falling to 0 for an electron that is being reflected
    ws_real: float  # w^s
    ws_imag: float


@kernel(reorder=True, inline=True)
def _field_value(field: Array, component: int, p2: float, ws_real: float, ws_imag: float) -> float:
    """Return Re[w^s × one component's polynomial at p⊥² = `p2`].

    For an axial component F that is Re[F exp(jθ)]/U0, and for a transverse one p⊥ times as much.
    """
    i = 2 * SERIES_TERMS * component
    real = field[i] + p2 * (field[i + 2] + p2 * (field[i + 4] + p2 * field[i + 6]))
    imag = field[i + 1] + p2 * (field[i + 3] + p2 * (field[i + 5] + p2 * field[i + 7]))
    return real * ws_real - imag * ws_imag


@kernel(reorder=True, inline=True)
def _equations_of_motion(
    field: Array,
    cell: _Cell,
    harmonic_as_length: tuple[int, ...],
    w_real: float,
    w_imag: float,
    pz: float,
    gamma: float,
) -> tuple[_Derivatives, _CurrentFactors]:
    """Return the derivatives of one electron's variables, and the factors of its current."""
    # An electron that is being reflected fades out of the interaction as pz falls from twice
    # pz_floor to pz_floor. A sudden stop would make the source jump, and stall the iteration.
    pz = pz if pz > cell.pz_floor else cell.pz_floor
    active = pz / cell.pz_floor - 1 if pz < 2 * cell.pz_floor else 1.0
    p_perp_squared = w_real * w_real + w_imag * w_imag + _TINY
    # One division serves for both. Each includes `active`.
    inverse_pz_p_perp_squared = active / (pz * p_perp_squared)
    inverse_pz = inverse_pz_p_perp_squared * p_perp_squared

    ws_real, ws_imag = w_real, w_imag
    for _ in range(len(harmonic_as_length) - 1):
        ws_real, ws_imag = ws_real * w_real - ws_imag * w_imag, ws_real * w_imag + ws_imag * w_real
    p_perp_e_r = _field_value(field, E_R, p_perp_squared, ws_real, ws_imag)
    p_perp_e_t = _field_value(field, E_T, p_perp_squared, ws_real, ws_imag)
    p_perp_h_r = _field_value(field, H_R, p_perp_squared, ws_real, ws_imag)
    p_perp_h_t = _field_value(field, H_T, p_perp_squared, ws_real, ws_imag)
    e_z = _field_value(field, E_Z, p_perp_squared, ws_real, ws_imag)
    h_z = _field_value(field, H_Z, p_perp_squared, ws_real, ws_imag)

    # Eq. (B6)
    p_perp_f_r = gamma * p_perp_e_r + p_perp_squared * h_z - pz * p_perp_h_t
    p_perp_f_t = gamma * p_perp_e_t + pz * p_perp_h_r
    f_z = gamma * e_z - p_perp_h_r

    # Eq. (B7), divided by p⊥
    dp_perp_dz_over_p_perp = active * cell.mirror - p_perp_f_t * inverse_pz_p_perp_squared
    # Eq. (B8)
    dpz_dz = (-f_z - p_perp_squared * cell.mirror) * inverse_pz
    # Eq. (B9), divided by s. `slip` is its first term, the drift of the phase without a wave.
    slip = (cell.k_over_s * gamma - cell.cyclotron) * inverse_pz
    slip = slip if slip < cell.max_slip else cell.max_slip
    slip = slip if slip > -cell.max_slip else -cell.max_slip
    dtheta_dz_over_s = slip - p_perp_f_r * inverse_pz_p_perp_squared
    # Eq. (B10)
    dgamma_dz = -p_perp_e_t * inverse_pz - active * e_z
    # Eq. (B14)
    dw_real_dz = w_real * dp_perp_dz_over_p_perp - w_imag * dtheta_dz_over_s
    dw_imag_dz = w_imag * dp_perp_dz_over_p_perp + w_real * dtheta_dz_over_s

    return (
        _Derivatives(dw_real_dz, dw_imag_dz, dpz_dz, dgamma_dz),
        _CurrentFactors(p_perp_squared, inverse_pz, active, ws_real, ws_imag),
    )


@kernel(reorder=True, inline=True)
def _add_powers(sums: _ByPower, term_0: float, p_perp_squared: float) -> _ByPower:
    """Return the sums with `term_0` × p⊥^2q added to sum q."""
    term_1 = term_0 * p_perp_squared
    term_2 = term_1 * p_perp_squared
    return sums[0] + term_0, sums[1] + term_1, sums[2] + term_2, sums[3] + term_2 * p_perp_squared


@kernel(reorder=True, inline=True)
def _add_to_moments(moments: _Moments, weight: float, factors: _CurrentFactors) -> _Moments:
    """Add one electron to the moments of Eq. (B15): p⊥^2q conj(w^s)/pz, and p⊥^2q conj(w^s)."""
    transverse_real, transverse_imag, axial_real, axial_imag = moments
    p_perp_squared, inverse_pz, active, ws_real, ws_imag = factors
    return (
        _add_powers(transverse_real, weight * ws_real * inverse_pz, p_perp_squared),
        _add_powers(transverse_imag, -weight * ws_imag * inverse_pz, p_perp_squared),
        _add_powers(axial_real, weight * ws_real * active, p_perp_squared),
        _add_powers(axial_imag, -weight * ws_imag * active, p_perp_squared),
    )


@kernel(reorder=True, inline=True)
def _apply_stage(block: Array, i: int, derivative: float, next_dz: float, weight_dz: float) -> None:
    """Use a stage's derivative of one variable: for the next stage's point, and for the result."""
    block[_STAGE_POINT + i] = block[i] + next_dz * derivative
    block[_STEP_RESULT + i] += weight_dz * derivative


@kernel(reorder=True, inline=True)
def _runge_kutta_step(
    block: Array, field: Array, h: float, cell: _Cell, harmonic_as_length: tuple[int, ...]
) -> _Moments:
    """Advance a block through a cell of length h, and return its moments integrated over it."""
    zero = (0.0, 0.0, 0.0, 0.0)
    moments = (zero, zero, zero, zero)
    for i in range(_VARIABLES * BLOCK_SIZE):
        block[_STAGE_POINT + i] = block[_STEP_RESULT + i] = block[i]
    for stage in range(4):
        next_dz = h / 2 if stage < 2 else h
        weight_dz = h / 3 if 0 < stage < 3 else h / 6
        # The electrons are the inner loop: they are independent, so it can be vectorised.
        for i in range(BLOCK_SIZE):
            derivative, factors = _equations_of_motion(
                field,
                cell,
                harmonic_as_length,
                block[_STAGE_POINT + W_REAL * BLOCK_SIZE + i],
                block[_STAGE_POINT + W_IMAG * BLOCK_SIZE + i],
                block[_STAGE_POINT + PZ * BLOCK_SIZE + i],
                block[_STAGE_POINT + GAMMA * BLOCK_SIZE + i],
            )
            moments = _add_to_moments(moments, weight_dz * block[WEIGHT * BLOCK_SIZE + i], factors)
            _apply_stage(block, W_REAL * BLOCK_SIZE + i, derivative.w_real, next_dz, weight_dz)
            _apply_stage(block, W_IMAG * BLOCK_SIZE + i, derivative.w_imag, next_dz, weight_dz)
            _apply_stage(block, PZ * BLOCK_SIZE + i, derivative.pz, next_dz, weight_dz)
            _apply_stage(block, GAMMA * BLOCK_SIZE + i, derivative.gamma, next_dz, weight_dz)
    for i in range(_VARIABLES * BLOCK_SIZE):
        block[i] = block[_STEP_RESULT + i]
    for i in range(BLOCK_SIZE):
        pz, least = block[PZ * BLOCK_SIZE + i], block[LEAST_PZ * BLOCK_SIZE + i]
        block[LEAST_PZ * BLOCK_SIZE + i] = pz if pz < least else least
    return moments


@kernel(reorder=True)
def push_blocks(
    blocks: Array,
    fields: Array,
    cells: Array,
    k: float,
    pz_floor: float,
    harmonic_as_length: tuple[int, ...],
    moments: Array,
) -> None:
    """Advance `blocks`, of shape (blocks, ROWS × BLOCK_SIZE), in place through all the cells.

    `fields` is (cells, COMPONENTS × SERIES_TERMS × 2). The moments of the current are added to
    `moments`, which is (cells, TRANSVERSE or AXIAL, SERIES_TERMS, 2). In both, the last 2 is the
    real and the imaginary part.

    The harmonic s comes as a tuple of length s. A tuple's length is part of its type, so each
    harmonic gets its own machine code, with the loop for w^s unrolled.
    """
    for n in range(cells.shape[0]):
        h = cells[n, LENGTH]
        cell = _Cell(
            k_over_s=k / len(harmonic_as_length),
            cyclotron=cells[n, CYCLOTRON],
            mirror=cells[n, MIRROR],
            max_slip=_MAX_ROTATION_PER_STEP / h,
            pz_floor=pz_floor,
        )
        for block in range(blocks.shape[0]):
            of_block = _runge_kutta_step(blocks[block], fields[n], h, cell, harmonic_as_length)
            for index in range(len(of_block)):
                kind, real_or_imag = index // 2, index % 2
                for q in range(SERIES_TERMS):
                    moments[n, kind, q, real_or_imag] += of_block[index][q]
