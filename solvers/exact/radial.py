"""The error of a tangent on a radial network, where it has one term for each branch.

Let S be the power that a node sends towards its parent, v its squared voltage, and 0 mark the tangent's point. A
quantity differs from its tangent by exactly a weighted sum of E = |D|^2 / v, where D = S - S0 v / v0. D follows the
turbines beyond the branch but for losses and shunts, which are bounded by sweeps along the tree.
"""

from typing import NamedTuple

import numpy as np

from networks.arrays import Complexes, Floats, Ints
from networks.grid import Grid
from networks.jit import kernel
from networks.topology import SupplyTree
from solvers.exact.region import Region
from solvers.exact.subtrees import Subtrees
from solvers.exact.tangents import MARGIN, Cut, Doubt, Point
from solvers.problem import Problem

_SWEEPS = 6
_ANY_SQUARED_PU = (1e-6, 1e6)  # at nodes that no limit watches, until their neighbours say more


def is_radial(grid: Grid) -> bool:
    ends = np.unique(np.sort(grid.branches.ends), axis=0)
    return int(((ends[:, 0] != ends[:, 1]) & (ends[:, 0] < grid.n_free)).sum()) == grid.n_free


class _Links(NamedTuple):
    """Per free node, in one state: its branch to the parent, written in changes from the point."""

    upward: Ints  # the nodes, children first
    parent: Ints
    v: Floats  # per node, slack nodes included
    power: Complexes  # S0
    most_power: Floats  # by the rating
    own: Complexes  # the node's shunt power per v
    own_linear: Complexes  # and per voltage
    ratio: Floats  # the parent's v is ratio * v + 2 Re(lever * D) + give * E
    lever: Complexes
    give: Floats
    loss: Complexes  # (4, node): change in the branch's loss per change of v, per real and imaginary part of D, per E
    mva_per_mw: complex


class _Spans(NamedTuple):
    """Per node, in one state: what holds for all feasible plans of the region."""

    low_mw: Floats  # change in the output beyond the branch
    high_mw: Floats
    low_v: Floats
    high_v: Floats
    stray: Complexes  # (node, 2): D less that change lies in a rectangle, with this centre and these half sides


class Radial:
    def __init__(self, problem: Problem, tree: SupplyTree, subtrees: Subtrees) -> None:
        self._problem, self._subtrees, grid = problem, subtrees, problem.grid
        n, branches = grid.n_free, grid.branches
        self._upward = tree.order[tree.order < n][::-1].copy()
        self._parent = branches.ends[tree.branch[:n]].sum(axis=1) - np.arange(n)
        first, second = branches.ends.T
        self._used = (first != second) & (np.minimum(first, second) < n)
        flipped = (tree.first[first] < tree.first[second])[self._used]
        self._child = np.where(flipped, second[self._used], first[self._used])
        # Parallel branches are merged. End 0 is at the child.
        blocks, rated = branches.admittance[self._used], branches.rated_current[self._used]
        self._y = np.zeros((n, 2, 2), dtype=np.complex128)
        np.add.at(self._y, self._child, np.where(flipped[:, None, None], blocks[:, ::-1, ::-1], blocks))
        self._rated: Floats = np.bincount(self._child, np.where(flipped, rated[:, 1], rated[:, 0]), n).astype(float)
        self._shunt = grid.admittance.diagonal()
        self._shunt[:n] -= self._y[:, 0, 0]
        np.subtract.at(self._shunt, self._parent, self._y[:, 1, 1])
        position = tree.first[problem.node]
        self._beyond = ((tree.first[:n, None] <= position) & (position < tree.last[:n, None])).astype(np.float64)
        self._last: tuple[Point, Region, int, _Spans, Floats] | None = None

    def error(self, doubt: Doubt, point: Point, region: Region) -> Cut | None:
        """An affine function of the plan, by which the tangent is at most too high."""
        grid, voltage = self._problem.grid, point.voltages[doubt.state]
        n, price, y = grid.n_free, doubt.price, grid.branches.admittance
        spans, by_set = self._spans(point, region, doubt.state)
        first, second = grid.branches.ends.T
        coupling = doubt.cross - (price[first] * y[:, 0, 1] + (price[second] * y[:, 1, 0]).conj()) / 2
        weight = np.bincount(self._child, (voltage[first].conj() * coupling * voltage[second]).real[self._used], n)
        concave = np.maximum(weight, 0) / (np.abs(voltage[self._parent] * self._y[:, 0, 1]) ** 2 * spans.low_v[:n])

        mva_per_mw, (centre, half) = complex(1, self._problem.mvar_per_mw), spans.stray.T
        at_low, at_high = (
            (np.abs(change.real) + half.real) ** 2 + (np.abs(change.imag) + half.imag) ** 2
            for change in (mva_per_mw * spans.low_mw + centre, mva_per_mw * spans.high_mw + centre)
        )
        rate = (at_high - at_low) / np.maximum(spans.high_mw - spans.low_mw, 1e-12)
        slope = (concave * rate) @ self._beyond * self._problem.power_flow.unit_mva[doubt.state].real
        offset = concave @ (at_low - rate * spans.low_mw) - slope @ point.plan
        # A load of constant current adds a term in the square of the change of voltage.
        pull = np.maximum(-(price.conj() * self._problem.load_level[doubt.state] * grid.load[1]).real, 0)
        shift = np.abs(np.sqrt([spans.low_v, spans.high_v]) - np.abs(voltage)).max(axis=0)
        offset += pull @ (shift**2 / (2 * np.abs(voltage)))
        return Cut(slope, float(offset), concave @ by_set**2) if np.isfinite(offset) else None

    def _spans(self, point: Point, region: Region, state: int) -> tuple[_Spans, Floats]:
        """Also the MW beyond each branch for a unit in each subtree."""
        if self._last and self._last[:3] == (point, region, state):
            return self._last[3:]
        problem, limits, grid = self._problem, self._problem.limits, self._problem.grid
        by_set = self._subtrees.spread(self._beyond * problem.power_flow.unit_mva[state].real)
        centre, v = self._subtrees.count(point.plan), np.abs(point.voltages[state]) ** 2
        low_v, high_v = (
            np.where(np.arange(grid.n_nodes) >= grid.n_free, v, np.where(grid.monitored, limit**2, anything))
            for limit, anything in zip(
                (limits.v_floor_pu - MARGIN, limits.v_max_pu + MARGIN), _ANY_SQUARED_PU, strict=True
            )
        )
        ends = by_set * (region.low - centre), by_set * (region.high - centre)  # a turbine may draw power
        spans = _Spans(
            np.minimum(*ends).sum(axis=1),
            np.maximum(*ends).sum(axis=1),
            low_v,
            high_v,
            np.zeros((grid.n_free, 2), dtype=np.complex128),
        )
        _sweep(self._links(point.voltages[state], problem.load_level[state]), spans)
        self._last = point, region, state, spans, by_set
        return spans, by_set

    def _links(self, voltage: Complexes, level: float) -> _Links:
        grid, n = self._problem.grid, self._problem.grid.n_free
        (jj, ji), (ij, ii) = self._y.transpose(1, 2, 0)
        v, turn = np.abs(voltage) ** 2, voltage[self._parent] / voltage[:n]
        sent, taken, lever = np.conj(jj + ji * turn), turn * np.conj(ii * turn + ij), turn / ji.conj()
        direct, mirrored = 1 + ii.conj() * lever, np.conj(ii * lever) + ij.conj() / ji
        return _Links(
            self._upward,
            self._parent,
            v,
            power=sent * v[:n],
            most_power=self._rated * (self._problem.limits.max_loading_percent / 100 + MARGIN),
            own=self._shunt.conj() + level * grid.load[2],
            own_linear=level * grid.load[1],
            ratio=np.abs(turn) ** 2,
            lever=lever,
            give=np.abs(ji) ** -2.0,
            loss=np.array([sent + taken, direct + mirrored, 1j * (direct - mirrored), ii.conj() / np.abs(ji) ** 2]),
            mva_per_mw=complex(1, self._problem.mvar_per_mw),
        )


def warm_up() -> None:
    nodes, real, parts = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0, dtype=np.complex128)
    table = np.zeros((0, 0), dtype=np.complex128)
    links = _Links(nodes, nodes, real, parts, real, parts, parts, real, parts, real, table, 0j)
    _sweep(links, _Spans(real, real, real, real, table))


@kernel
def _sweep(links: _Links, spans: _Spans) -> None:
    """Narrow `spans` in place. Each step uses only what already holds, so it may stop at any sweep."""
    low_mw, high_mw, low_v, high_v, stray = spans
    v, rise = links.v, np.zeros((len(stray), 2))  # the range of the parent's v less ratio times the child's
    for _ in range(_SWEEPS):
        rest = np.zeros((len(v), 2), np.complex128)  # the change of S less that of the output beyond it
        for j in links.upward:
            i, fall, gain = links.parent[j], low_v[j] - v[j], high_v[j] - v[j]
            _add(rest, j, -links.own[j], fall, gain)
            _add(rest, j, -links.own_linear[j], low_v[j] ** 0.5 - v[j] ** 0.5, high_v[j] ** 0.5 - v[j] ** 0.5)
            carried = links.most_power[j] * high_v[j] ** 0.5 - (links.power[j] + rest[j, 0] - rest[j, 1]).real
            high_mw[j] = max(min(high_mw[j], carried), low_mw[j])
            stray[j, 0], stray[j, 1] = rest[j, 0], rest[j, 1]
            _add(stray, j, -links.power[j] / v[j], fall, gain)
            rest[i, 0] += rest[j, 0]
            rest[i, 1] += rest[j, 1]

            rest[j, 0], rest[j, 1] = stray[j, 0], stray[j, 1]  # from here on, D itself
            _add(rest, j, links.mva_per_mw, low_mw[j], high_mw[j])
            low, high, centre, half = rest[j, 0] - rest[j, 1], rest[j, 0] + rest[j, 1], rest[j, 0], rest[j, 1]
            least = (max(abs(centre.real) - half.real, 0) ** 2 + max(abs(centre.imag) - half.imag, 0) ** 2) / high_v[j]
            most = ((abs(centre.real) + half.real) ** 2 + (abs(centre.imag) + half.imag) ** 2) / low_v[j]
            _add(rest, i, -links.loss[0, j], fall, gain)
            _add(rest, i, -links.loss[1, j], low.real, high.real)
            _add(rest, i, -links.loss[2, j], low.imag, high.imag)
            _add(rest, i, -links.loss[3, j], least, most)

            lever = 2 * links.lever[j]
            middle, slack = (lever * centre).real, abs(lever.real) * half.real + abs(lever.imag) * half.imag
            rise[j, 0], rise[j, 1] = middle - slack + links.give[j] * least, middle + slack + links.give[j] * most
            _narrow(spans, i, links.ratio[j] * low_v[j] + rise[j, 0], links.ratio[j] * high_v[j] + rise[j, 1])
        for j in links.upward[::-1]:
            i = links.parent[j]
            _narrow(spans, j, (low_v[i] - rise[j, 1]) / links.ratio[j], (high_v[i] - rise[j, 0]) / links.ratio[j])


@kernel
def _add(rectangles: Complexes, node: int, factor: complex, low: float, high: float) -> None:
    """Widen a rectangle by `factor` times any number from `low` to `high`."""
    rectangles[node, 0] += factor * (low + high) / 2
    rectangles[node, 1] += complex(abs(factor.real), abs(factor.imag)) * (high - low) / 2


@kernel
def _narrow(spans: _Spans, node: int, low: float, high: float) -> None:
    """A range that would close means that no plan is feasible. Any cut is then valid, so it stays a point."""
    if not high - low < _ANY_SQUARED_PU[1]:  # what is left of such large numbers is rounding
        return
    spans.low_v[node] = min(max(spans.low_v[node], low), spans.high_v[node])
    spans.high_v[node] = max(min(spans.high_v[node], high), spans.low_v[node])
