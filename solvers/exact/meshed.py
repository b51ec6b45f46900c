"""The error of a tangent on any network.

Between two power-flow solutions a quantity differs from its tangent by exactly a quadratic form in the change of the
nodes' currents. That change is linear in the subtree counts, but for a small feedback: currents also follow voltages.
The form in the counts is bounded by secants over their ranges, and the feedback by its size.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from networks.arrays import Complexes, Floats
from solvers.exact.region import Region
from solvers.exact.subtrees import Subtrees
from solvers.exact.tangents import MARGIN, Cut, Doubt, Point
from solvers.problem import Problem

MAX_NODES = 3000  # the impedance matrix is dense
_MAX_FEEDBACK = 0.95  # nearer to 1, the bound on the change of voltage is of no use
_REFINEMENTS = 4


class Meshed:
    """A count moves current from the head of its parent set to its own head."""

    def __init__(self, problem: Problem, subtrees: Subtrees) -> None:
        self.problem, self.subtrees, grid = problem, subtrees, problem.grid
        self._last: _Neighbourhood | None = None
        parent, mva = subtrees.parent, problem.power_flow.unit_mva
        node = np.stack([subtrees.head, np.where(parent < 0, grid.n_free, subtrees.head[parent])])
        option = np.stack([subtrees.option, subtrees.option[parent]])
        self.sets = np.flatnonzero((node[0] != node[1]) | (mva[:, option[0]] != mva[:, option[1]]).any(axis=0))
        self.node, self.option = node[:, self.sets], option[:, self.sets]  # (2, set): to, from

    def error(self, doubt: Doubt, point: Point, region: Region) -> Cut | None:
        """An affine function of the plan, by which the tangent is at most too high."""
        if self._last is None or self._last.key != (point, region, doubt.state):
            self._last = _Neighbourhood(self, point, region, doubt.state)
        return self._last.error(doubt)

    @cached_property
    def impedance(self) -> Complexes:
        grid = self.problem.grid
        return np.hstack([grid.impedance(part) for part in np.array_split(np.arange(grid.n_nodes), 8)])

    @cached_property
    def size(self) -> Floats:
        return np.abs(self.impedance)

    @cached_property
    def size_at_options(self) -> Floats:
        return np.ascontiguousarray(self.size[:, self.problem.node])

    @cached_property
    def rows(self) -> Complexes:
        """(2, set, node): conjugate rows of the impedance matrix, at both nodes of each set."""
        return np.asarray(self.impedance[self.node].conj())

    @cached_property
    def columns(self) -> Complexes:
        return np.asarray(self.impedance.T[self.node])


class _Change(NamedTuple):
    """How one state can differ from the point, over the region."""

    current: Complexes  # (2, set) per unit of each count, into its two nodes
    voltage: Complexes  # (set, node) per unit of each count, without feedback
    most: Floats  # per node: a bound on the whole change of voltage
    echo: Floats  # per node: a bound on the part that is due to feedback
    stray: Floats  # per node: a bound on the current that feeds back, with no turbines
    stray_per_unit: Floats  # per option: what a unit adds to that
    load_curvature: Floats  # per node: of the voltage-dependent load


class _Neighbourhood:
    """The feasible plans of a region in one state, as seen from one point."""

    def __init__(self, network: Meshed, point: Point, region: Region, state: int) -> None:
        self.key = point, region, state
        self._network, self._point, self._region = network, point, region
        self._centre = network.subtrees.count(point.plan)[network.sets]
        self._low, self._high = region.low[network.sets] - self._centre, region.high[network.sets] - self._centre
        self._radius = np.maximum(np.maximum(-self._low, self._high), 1e-9)
        self._change = self._bound_change(state)

    def error(self, doubt: Doubt) -> Cut | None:
        if self._change is None:
            return None
        bend, per_unit, constant = self._error(doubt, self._change)
        subtrees, middle = self._network.subtrees, self._low + self._high
        by_set = np.zeros((2, len(subtrees.parent)))
        by_set[:, self._network.sets] = bend, bend * middle
        offset = constant - bend @ (middle * self._centre + self._low * self._high)
        return Cut(per_unit + by_set[1] @ subtrees.matrix, float(offset), by_set[0])

    def _error(self, doubt: Doubt, change: _Change) -> tuple[Floats, Floats, float]:
        """The tangent is too high by at most `curvature @ (change of counts)**2 + per_unit @ plan + constant`."""
        network, radius = self._network, self._radius
        price = np.where(np.arange(len(doubt.price)) < network.problem.grid.n_free, doubt.price, 0)
        priced = price[network.node] * change.current
        # (set, node): the form applied to each count's currents. A convex part is left out, but for |V|^2.
        form = change.voltage * (-price.conj() / 2)
        form -= network.rows[0] * (priced[0, :, None] / 2) + network.rows[1] * (priced[1, :, None] / 2)
        if doubt.sign:
            form += np.outer(doubt.sign * change.voltage[:, doubt.node], network.impedance[doubt.node].conj())
        among_counts = (form[:, network.node] * change.current.conj()).real.sum(axis=1)
        diagonal = among_counts.diagonal()
        others = np.abs(among_counts) @ radius / radius - np.abs(diagonal)

        per_current = 2 * radius @ np.abs(form) + np.abs(price) * change.echo
        constant = per_current @ change.stray + np.abs(price) @ (change.load_curvature * change.most**2)
        if doubt.sign < 0:
            constant += change.echo[doubt.node] ** 2
        per_unit = per_current[network.problem.node] * change.stray_per_unit
        return np.maximum(others - diagonal, 0), per_unit, float(constant)

    def _bound_change(self, state: int) -> _Change | None:
        network, problem = self._network, self._network.problem
        grid, mva, v = problem.grid, problem.power_flow.unit_mva[state], self._point.voltages[state]
        current = np.conj(mva[network.option] / v[network.node]) * np.array([[1], [-1]])
        voltage = network.columns[0] * current[0, :, None] + network.columns[1] * current[1, :, None]
        push, size = self._radius @ np.abs(voltage), np.abs(v)
        level = problem.load_level[state]
        power, (linear, quadratic) = np.abs(grid.generation - level * grid.load[0]), np.abs(level * grid.load[1:])

        def feedback(most: Floats, lowest: Floats) -> tuple[Floats, Floats, Floats]:
            stray = most * (power / (lowest * size) + linear / np.sqrt(lowest * size) + quadratic)
            per_unit = np.abs(mva) * (most / (lowest * size))[problem.node]
            from_turbines = network.subtrees.spread(network.size_at_options * per_unit) @ self._region.high
            return network.size @ stray + from_turbines, stray, per_unit

        lowest = np.full(grid.n_nodes, problem.limits.v_floor_pu - MARGIN)
        gain = feedback(np.ones(grid.n_nodes), lowest)[0].max()
        if not gain < _MAX_FEEDBACK:
            return None
        most = np.where(np.arange(grid.n_nodes) < grid.n_free, push.max() / (1 - gain), 0)
        for _ in range(_REFINEMENTS):
            most = np.minimum(most, push + feedback(most, lowest)[0])
            lowest = np.maximum(lowest, size - most)
        return _Change(current, voltage, most, *feedback(most, lowest), quadratic + linear / (2 * size))
