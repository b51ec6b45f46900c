"""Cuts that hold inside a box, from tangents that may not hold everywhere.

Between two power-flow solutions a quantity differs from its tangent by at most the sum over nodes of
|price| |change of voltage| |change of current|. Both changes are bounded here for every feasible plan in the box.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from networks.arrays import Floats, Ints
from solvers.exact.tangents import MARGIN, Cut, Doubt, Point, Tangent
from solvers.problem import Problem

MAX_NODES = 3000  # the impedance matrix is dense
_MAX_FEEDBACK = 0.95  # nearer to 1, the bound on the voltage change is of no use


class Remainder:
    def __init__(self, problem: Problem) -> None:
        self.problem, grid = problem, problem.grid
        # The reactive power of a generator that holds a voltage is free, so nothing bounds its current.
        self.available = not grid.held_voltage.any() and grid.n_free <= MAX_NODES
        self.free = np.flatnonzero(problem.node < grid.n_free)
        self.unit_mva = np.abs(problem.power_flow.unit_mva[:, self.free])
        self.peak_mva = np.maximum(self.unit_mva.max(axis=0), np.finfo(float).tiny)

    @cached_property
    def impedance(self) -> Floats:
        grid = self.problem.grid
        blocks = np.array_split(np.arange(grid.n_free), grid.n_free // 500 + 1)
        return np.hstack([np.abs(grid.impedance(nodes)[: grid.n_free]) for nodes in blocks])

    @cached_property
    def reach_per_unit(self) -> Floats:
        """(free node, free option): the most voltage that one unit adds at 1 pu."""
        return self.impedance[:, self.problem.node[self.free]] * self.peak_mva


class Neighbourhood:
    """The feasible plans in a box that also meet some `rows`, as seen from one point."""

    def __init__(self, remainder: Remainder, point: Point, lower: Ints, upper: Ints, rows: Sequence[Cut]) -> None:
        self._remainder, self._point, self._rows = remainder, point, rows
        self._lower, self._upper = lower, upper
        # The secant of |plan - point| over the box: `_near + _rate * (plan - lower)`.
        self._near, self._width = np.abs(lower - point.plan), (upper - lower).astype(float)
        self._rate = (np.abs(upper - point.plan) - self._near) / np.maximum(self._width, 1)

    def cut(self, tangent: Tangent) -> Cut | None:
        """The tangent, lowered until it is valid here. `None` if that cannot be done."""
        cut, doubt = tangent
        if not np.isfinite(cut.offset):
            return None
        if doubt is None:
            return cut
        error = self._error(doubt) if self._remainder.available else None
        if error is None:
            return None
        per_unit, constant = error
        tilt = per_unit * self._rate
        return Cut(cut.slope - tilt, float(cut.offset - constant - per_unit @ self._near + tilt @ self._lower))

    def _error(self, doubt: Doubt) -> tuple[Floats, float] | None:
        """The tangent is too high by at most `per_unit @ |plan - point| + constant`."""
        remainder, problem = self._remainder, self._remainder.problem
        grid, n, free = problem.grid, problem.grid.n_free, remainder.free
        size, level = np.abs(self._point.voltages[doubt.states, :n]), problem.load_level[doubt.states, None]
        power = grid.generation[:n] - level * grid.load[0, :n]
        np.add.at(power.T, problem.node[free], (self._point.plan * problem.power_flow.unit_mva[doubt.states]).T[free])
        current, (linear, quadratic) = np.abs(power) / size, np.abs(level * grid.load[1:, None, :n])
        unit_mva = remainder.unit_mva[doubt.states]
        push = np.outer((unit_mva / remainder.peak_mva).max(axis=1, initial=0), self._reach)

        lowest = np.full((len(size), 1), problem.limits.v_floor_pu - MARGIN)
        change = None
        for _ in range(3):
            # A node's current moves by its change of power over `lowest`, and by `feedback` per change of voltage.
            feedback = current / lowest + linear / np.sqrt(lowest * size) + quadratic
            if change is None:
                gain = (feedback @ remainder.impedance.T).max(axis=1, keepdims=True)
                if not gain.max() < _MAX_FEEDBACK:
                    return None
                change = (push / lowest).max(axis=1, keepdims=True) / (1 - gain)
            change = np.minimum(change, push / lowest + (feedback * change) @ remainder.impedance.T)
            lowest = np.maximum(lowest, (size - change).min(axis=1, keepdims=True))
        assert change is not None

        per_unit = np.zeros(problem.n_options)
        per_unit[free] = ((doubt.price * change / lowest)[:, problem.node[free]] * unit_mva).sum(axis=0)
        constant = (doubt.price * change**2 * (feedback + quadratic + linear / (2 * size))).sum()
        if doubt.concave_node is not None:
            constant += (change[:, doubt.concave_node] ** 2).sum()
        return per_unit, float(constant)

    @cached_property
    def _reach(self) -> Floats:
        """For each free node, the most that `reach_per_unit @ |plan - point|` can be."""
        free, per_unit = self._remainder.free, self._remainder.reach_per_unit
        gain = per_unit * (np.maximum(self._rate, 0) * self._width)[free]
        most = gain.sum(axis=1)
        for row in self._rows:
            room = -row.at(np.where(row.slope > 0, self._lower, self._upper))
            most = np.minimum(most, _knapsack(gain, (np.maximum(row.slope, 0) * self._width)[free], max(room, 0)))
        return np.asarray(per_unit @ self._near[free] + most)


def _knapsack(gain: Floats, weight: Floats, room: float) -> Floats:
    """For each row of `gain`, the most that fractions of the items can give within `room`."""
    weight = np.maximum(weight, 1e-200)
    order = np.argsort(-gain / weight, axis=1)
    taken = weight[order]
    share = np.clip((room + 1e-150 - (np.cumsum(taken, axis=1) - taken)) / taken, 0, 1)
    return np.asarray((share * np.take_along_axis(gain, order, axis=1)).sum(axis=1))
