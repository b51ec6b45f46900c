"""What needs the power-flow Jacobian: Newton's method, and the prices of injections with their convexity test.

The unknowns of a node are its angle and the logarithm of its voltage magnitude. The Jacobian has one 2 x 2 block,
stored as four numbers, for each entry of the admittance pattern. A held voltage replaces the reactive balance.
"""

from typing import NamedTuple

import numpy as np

from networks.arrays import Bools, Complexes, Floats, Ints
from networks.jit import kernel

STEP_PU = 1e-8  # convergence is quadratic, so the error after such a step is rounding
MAX_ITERATIONS = 25
ROUNDING = 1e-12  # of a node's self-admittance: a pivot that is negative by less counts as zero

Block = tuple[float, float, float, float]


class Equations(NamedTuple):
    start: Ints
    later: Ints
    target: Ints
    admittance: Complexes
    slack_current: Complexes
    held_voltage: Floats
    load: Complexes


@kernel
def solve(equations: Equations, injection: Complexes, level: Floats, voltages: Complexes) -> None:
    """Improve `voltages` (case, node) in place until they are solutions. A case that has none becomes NaN."""
    n = len(equations.start) - 1
    jacobian, drawn, step = np.empty((len(equations.admittance), 4)), np.empty(n, np.complex128), np.empty((n, 2))
    for case in range(len(voltages)):
        v, largest = voltages[case], np.inf
        for _ in range(MAX_ITERATIONS):
            _linearise(equations, v, level[case], jacobian, drawn)
            for k in range(n):
                mismatch = injection[case, k] - drawn[k]
                step[k, 0], step[k, 1] = mismatch.real, 0.0 if equations.held_voltage[k] else mismatch.imag
            _eliminate(equations, jacobian)
            _substitute(equations, jacobian, step, 0)
            largest = 0.0
            for k in range(n):
                size = abs(step[k, 0]) + abs(step[k, 1])
                largest = max(largest, size) if np.isfinite(size) else np.inf
                v[k] *= (1 + step[k, 1]) * complex(np.cos(step[k, 0]), np.sin(step[k, 0]))
            if not STEP_PU < largest < 10:
                break
        if largest > STEP_PU:
            for k in range(len(v)):
                v[k] = np.nan


@kernel
def prices(
    equations: Equations, voltages: Complexes, level: Floats, slope: Complexes, curvature: Complexes
) -> tuple[Complexes, Bools]:
    """For a quantity that changes by Re(slope* u) + u* curvature u when the voltages change by u, in each case:

    its derivatives by each node's injection, as dF/dP + j dF/dQ, and whether the tangent that they define lies
    below the quantity at every power-flow solution, which holds if the Lagrangian is convex in the voltages.
    """
    n = len(equations.start) - 1
    price, convex = np.empty((len(voltages), n), np.complex128), np.empty(len(voltages), np.bool_)
    jacobian, drawn, dual = np.empty((len(equations.admittance), 4)), np.empty(n, np.complex128), np.empty((n, 2))
    hessian = np.empty(len(curvature), np.complex128)
    for case in range(len(voltages)):
        v = voltages[case]
        _linearise(equations, v, level[case], jacobian, drawn)
        _eliminate(equations, jacobian)
        for k in range(n):
            w = slope[case, k].conjugate() * v[k]
            dual[k, 0], dual[k, 1] = -w.imag, w.real
        _substitute(equations, jacobian, dual, 1)
        for k in range(n):
            price[case, k] = complex(dual[k, 0], 0.0 if equations.held_voltage[k] else dual[k, 1])
        _lagrangian(equations, v, level[case], price[case], dual, curvature, hessian)
        convex[case] = _is_positive_definite(equations, hessian)
    return price, convex


@kernel
def _linearise(equations: Equations, v: Complexes, level: float, jacobian: Floats, drawn: Complexes) -> None:
    """The power that the network and the load draw from each node, and its derivatives."""
    start, later, y, held = equations.start, equations.later, equations.admittance, equations.held_voltage
    n, m = len(start) - 1, len(later)
    for k in range(n):
        drawn[k] = v[k] * equations.slack_current[k].conjugate()
    for k in range(n):
        for entry in range(start[k], start[k + 1]):
            for row, column, at in ((k, later[entry], n + entry), (later[entry], k, n + m + entry)):
                flow = v[row] * (y[at] * v[column]).conjugate()
                drawn[row] += flow
                free = 0.0 if held[row] else 1.0
                _put(jacobian, at, (flow.imag, flow.real, -flow.real * free, flow.imag * free))
        squared = v[k].real ** 2 + v[k].imag ** 2
        coupled = drawn[k]
        linear = level * np.sqrt(squared) * equations.load[1, k]
        quadratic = squared * (y[k].conjugate() + level * equations.load[2, k])
        drawn[k] += level * equations.load[0, k] + linear + quadratic
        by_size = coupled + linear + 2 * quadratic
        if held[k]:
            _put(jacobian, k, (-coupled.imag, by_size.real, 0.0, 1.0))
        else:
            _put(jacobian, k, (-coupled.imag, by_size.real, coupled.real, by_size.imag))


@kernel
def _eliminate(equations: Equations, blocks: Floats) -> None:
    """Block LU in place. Pivots become their inverses; L and U are left unscaled, so that they transpose alike."""
    start, n, m = equations.start, len(equations.start) - 1, len(equations.later)
    update = 0
    for k in range(n):
        a, b, c, d = _get(blocks, k)
        scale = 1 / (a * d - b * c)
        inverse = (d * scale, -b * scale, -c * scale, a * scale)
        _put(blocks, k, inverse)
        for p in range(start[k], start[k + 1]):
            left = _times(_get(blocks, n + m + p), inverse)
            for q in range(start[k], start[k + 1]):
                change = _times(left, _get(blocks, n + q))
                for i in range(4):
                    blocks[equations.target[update], i] -= change[i]
                update += 1


@kernel
def _substitute(equations: Equations, blocks: Floats, x: Floats, transposed: int) -> None:
    """Solve in place with the factors, or with their transpose."""
    start, later = equations.start, equations.later
    n, m = len(start) - 1, len(later)
    lower, upper, b, c = (n, n + m, 2, 1) if transposed else (n + m, n, 1, 2)
    for k in range(n):
        first = blocks[k, 0] * x[k, 0] + blocks[k, b] * x[k, 1]
        second = blocks[k, c] * x[k, 0] + blocks[k, 3] * x[k, 1]
        for p in range(start[k], start[k + 1]):
            x[later[p], 0] -= blocks[lower + p, 0] * first + blocks[lower + p, b] * second
            x[later[p], 1] -= blocks[lower + p, c] * first + blocks[lower + p, 3] * second
    for k in range(n - 1, -1, -1):
        first, second = x[k, 0], x[k, 1]
        for p in range(start[k], start[k + 1]):
            first -= blocks[upper + p, 0] * x[later[p], 0] + blocks[upper + p, b] * x[later[p], 1]
            second -= blocks[upper + p, c] * x[later[p], 0] + blocks[upper + p, 3] * x[later[p], 1]
        x[k, 0] = blocks[k, 0] * first + blocks[k, b] * second
        x[k, 1] = blocks[k, c] * first + blocks[k, 3] * second


@kernel
def _lagrangian(
    equations: Equations,
    v: Complexes,
    level: float,
    price: Complexes,
    dual: Floats,
    curvature: Complexes,
    hessian: Complexes,
) -> None:
    """The Hermitian form of the quantity less the priced balance equations."""
    start, later, y = equations.start, equations.later, equations.admittance
    n, m = len(start) - 1, len(later)
    for k in range(n):
        squared = v[k].real ** 2 + v[k].imag ** 2
        own = (price[k] * (y[k] + level * equations.load[2, k].conjugate())).real
        # |V| is convex, so a constant-current load matters only where it enters with a negative weight.
        own += max(level * (price[k] * equations.load[1, k].conjugate()).real, 0.0) / (2 * np.sqrt(squared))
        if equations.held_voltage[k]:
            own += dual[k, 1] / (2 * squared)
        hessian[k] = curvature[k].real - own + ROUNDING * (abs(y[k].real) + abs(y[k].imag))
        for p in range(start[k], start[k + 1]):
            entry = curvature[n + p] - 0.5 * (price[k] * y[n + p] + (price[later[p]] * y[n + m + p]).conjugate())
            hessian[n + p], hessian[n + m + p] = entry, entry.conjugate()


@kernel
def _is_positive_definite(equations: Equations, matrix: Complexes) -> bool:
    start, n, m = equations.start, len(equations.start) - 1, len(equations.later)
    update = 0
    for k in range(n):
        if not matrix[k].real > 0:
            return False
        for p in range(start[k], start[k + 1]):
            left = matrix[n + m + p] * (1 / matrix[k].real)
            for q in range(start[k], start[k + 1]):
                matrix[equations.target[update]] -= left * matrix[n + q]
                update += 1
    return True


@kernel
def _get(blocks: Floats, at: int) -> Block:
    return blocks[at, 0], blocks[at, 1], blocks[at, 2], blocks[at, 3]


@kernel
def _put(blocks: Floats, at: int, block: Block) -> None:
    blocks[at, 0], blocks[at, 1], blocks[at, 2], blocks[at, 3] = block


@kernel
def _times(x: Block, y: Block) -> Block:
    return x[0] * y[0] + x[1] * y[2], x[0] * y[1] + x[1] * y[3], x[2] * y[0] + x[3] * y[2], x[2] * y[1] + x[3] * y[3]
