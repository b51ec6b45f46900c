"""What the Pyomo model is written in: the grid as plain numbers, and one state's phasors as expressions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from networks.arrays import Complexes
from networks.grid import Grid
from solvers.linear import LinearLimits, linear_limits
from solvers.problem import Problem

Expression = Any  # of Pyomo, or a number

_CANCELLED = 1e-14  # a sum this small beside its terms is rounding, and would only fill the matrices


class Branch(NamedTuple):
    """A two-port in chain form. From the voltage V and current I into end 0, end 1 has aV + bI and cV + dI."""

    ends: list[int]
    a: complex
    b: complex
    c: complex
    d: complex
    loss_vv: float  # loss = loss_vv |V|² + loss_ii |I|² + Re(loss_vi V I*)
    loss_ii: float
    loss_vi: complex


class Node(NamedTuple):
    ports: list[tuple[int, int]]  # branch and end
    options: list[int]
    shunt: complex
    generation: complex
    load: list[complex]  # goes with |V|^0, |V|^1 and |V|^2
    passive: bool  # nothing but branches and shunts


@dataclass(frozen=True, eq=False)
class Circuit:
    problem: Problem
    grid: Grid
    linear: LinearLimits
    nodes: list[Node]
    branches: list[Branch]
    ratings: list[tuple[int, int, float]]  # branch, end and rated current


def extract_circuit(problem: Problem) -> Circuit:
    grid = problem.grid
    branches = _branches(grid)
    ratings = []
    for number, (branch, rated) in enumerate(zip(branches, grid.branches.rated_current.tolist(), strict=True)):
        # With no shunt the two currents are in proportion, and a second constraint would only be degenerate.
        ends = (0, 1) if branch.c else (int(rated[1] < rated[0] * abs(branch.d)),)
        ratings += [(number, end, rated[end]) for end in ends if rated[end] < np.inf]
    return Circuit(problem, grid, linear_limits(problem), _nodes(problem), branches, ratings)


def _branches(grid: Grid) -> list[Branch]:
    (y00, y01), (y10, y11) = grid.branches.admittance.transpose(1, 2, 0)
    a, b, d = (_tidy(ratio, np.abs(ratio)) for ratio in (-y00 / y01, 1 / y01, y11 / y01))
    c = _tidy(y10 + y11 * a, np.abs(y10))
    loss_vv, loss_ii = (a * c.conj()).real, _tidy(b * d.conj(), np.abs(b * d)).real
    loss_vi = _tidy(1 + a * d.conj() + c * b.conj(), 1.0)
    columns = (grid.branches.ends, a, b, c, d, loss_vv, loss_ii, loss_vi)
    return [Branch(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _nodes(problem: Problem) -> list[Node]:
    grid, ends = problem.grid, problem.grid.branches.ends
    own = grid.branches.admittance.diagonal(axis1=1, axis2=2)
    shunt, size = grid.admittance.diagonal(), np.zeros(grid.n_nodes)
    np.subtract.at(shunt, ends, own)
    np.add.at(size, ends, np.abs(own))
    loops = ends[:, 0] == ends[:, 1]  # a closed switch across a branch puts all four of its entries on the diagonal
    np.subtract.at(shunt, ends[loops, 0], grid.branches.admittance[loops, 0, 1] + grid.branches.admittance[loops, 1, 0])
    active = (grid.generation != 0) | grid.load.any(axis=0)
    active[problem.node] = active[np.flatnonzero(grid.held_voltage)] = True
    columns = (_tidy(shunt, size), grid.generation, grid.load.T, ~active)
    nodes = [Node([], [], *row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    for (branch, end), node in np.ndenumerate(ends):
        nodes[node].ports.append((branch, end))
    for option, node in enumerate(problem.node):
        nodes[node].options.append(option)
    return nodes


def _tidy(values: Complexes, size: Any) -> Complexes:
    real, imag = (np.where(np.abs(part) > _CANCELLED * size, part, 0) for part in (values.real, values.imag))
    return np.asarray(real + 1j * imag)


class Phasor(NamedTuple):
    """A complex expression, which Pyomo lacks."""

    re: Expression
    im: Expression = None

    def squared(self) -> Expression:
        return self.re**2 + self.im**2

    def times_conjugate(self, other: "Phasor") -> "Phasor":
        return Phasor(self.re * other.re + self.im * other.im, self.im * other.re - self.re * other.im)


def combine(terms: Iterable[tuple[complex, Phasor]]) -> Phasor:
    """The sum of coefficient times phasor, without the products that are zero."""
    re, im = [], []
    for k, phasor in terms:
        re += [(k.real, phasor.re), (-k.imag, phasor.im)]
        im += [(k.imag, phasor.re), (k.real, phasor.im)]
    return Phasor(*(sum(x if k == 1 else k * x for k, x in part if k and x is not None) for part in (re, im)))


class State:
    """The voltages `v[node]` and the currents `i[branch][end]` of one state, and what follows from them."""

    def __init__(self, model: Any, circuit: Circuit, s: int) -> None:
        problem = circuit.problem
        self._circuit, self._units = circuit, list(model.units.values())
        self._level = float(problem.load_level[s])
        self._unit_mva = problem.power_flow.unit_mva[s].tolist()
        self.v = [Phasor(model.v_re[s, k], model.v_im[s, k]) for k in range(len(circuit.nodes))]
        self.v_abs = {k: model.v_abs[s, k] for k, node in enumerate(circuit.nodes) if node.load[1]}
        self.i = []
        for number, branch in enumerate(circuit.branches):
            near = Phasor(model.i_re[s, number], model.i_im[s, number])
            self.i.append((near, combine([(branch.c, self.v[branch.ends[0]]), (branch.d, near)])))

    def outflow(self, k: int) -> Phasor:
        """The current from a node into its branches and shunts."""
        node = self._circuit.nodes[k]
        return combine([(node.shunt, self.v[k]), *((1, self.i[branch][end]) for branch, end in node.ports)])

    def surplus(self, k: int) -> Phasor:
        """Wind and other generation at a node, less its load and the power that leaves it."""
        node, v, level = self._circuit.nodes[k], self.v[k], self._level
        terms = [(self._unit_mva[option], Phasor(self._units[option])) for option in node.options]
        terms.append((node.generation - level * node.load[0], Phasor(1)))
        if node.load[1]:
            terms.append((-level * node.load[1], Phasor(self.v_abs[k])))
        if node.load[2]:
            terms.append((-level * node.load[2], Phasor(v.squared())))
        return combine([*terms, (-1, v.times_conjugate(self.outflow(k)))])

    def loss_mw(self, number: int) -> Expression:
        branch = self._circuit.branches[number]
        v, i = self.v[branch.ends[0]], self.i[number][0]
        loss = branch.loss_ii * i.squared() if branch.loss_ii else 0
        if branch.loss_vv:
            loss += branch.loss_vv * v.squared()
        if branch.loss_vi:
            loss += combine([(branch.loss_vi, v.times_conjugate(i))]).re
        return loss
