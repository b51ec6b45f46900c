"""The loss and the network limits as functions of the plan: values from power flows, slopes from their adjoints."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from networks.arrays import Complexes, Floats, Ints
from networks.factors import on_pattern
from networks.powerflow import Flows
from solvers.evaluation import NETWORK_LIMITS, TOLERANCE, NetworkLimit, Spot, excesses, loadings_percent
from solvers.problem import HOURS_PER_YEAR, Problem

MARGIN = 100 * TOLERANCE  # a cut is this much wider than its limit, so that rounding never removes a feasible plan
SPOTS_PER_LIMIT = 8
_HALVINGS = 12


@dataclass(frozen=True, eq=False)
class Point:
    """A plan, whole or not, whose power flow has a solution in every state."""

    plan: Floats
    flows: Flows
    voltages: Complexes  # (state, node)
    excess: Floats  # (limit, state)

    @property
    def within_limits(self) -> bool:
        return bool(self.excess.max() <= MARGIN)


class Doubt(NamedTuple):
    """One state's part in a tangent, which is not certified to lie below its quantity everywhere."""

    state: int
    price: Complexes  # per node; at a slack node, 1 if the quantity is its export
    cross: Complexes  # per branch: the term of the quantity in conj(V[first end]) V[second end]
    node: int = 0  # where the quantity is `sign` * |V|^2; other quantities are convex in the voltages
    sign: int = 0


class Cut(NamedTuple):
    """An affine function of the plan: below the cost, or at most zero for every feasible plan."""

    slope: Floats
    offset: float
    bend: Floats | None = None  # per subtree: the curvature for which the cut was lowered

    def at(self, plan: Floats | Ints) -> float:
        return float(self.offset + self.slope @ plan)


class Tangent(NamedTuple):
    cut: Cut
    doubts: tuple[Doubt, ...]  # none if the cut is valid for all plans


class _Form(NamedTuple):
    """A change u of the voltages changes a quantity by Re(slope* u) + u* curvature u."""

    slope: Complexes  # per node
    curvature: Complexes  # on the pattern of the factors
    cross: Complexes  # its entries by branch


class Tangents:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._grid, self._flow = problem, problem.grid, problem.power_flow
        self._free = problem.node < problem.grid.n_free
        self._windy = np.flatnonzero((problem.probability > 0) & problem.output.any(axis=1))

    def probe(self, plan: Floats | Ints, retreat: Point | None = None) -> Point | None:
        """The power flow of `plan`, or where it has none, of a plan on the way back to `retreat`."""
        trial = np.asarray(plan, dtype=np.float64)
        for _ in range(_HALVINGS):
            flows, voltages = self._flow.solve(trial)
            if np.isfinite(flows.loss_mw).all():
                return Point(trial, flows, voltages, excesses(self.problem, flows))
            if retreat is None:
                break
            trial = (trial + retreat.plan) / 2
        return retreat

    def loss(self, point: Point) -> Tangent:
        """Annual loss in MWh."""
        hours, states = HOURS_PER_YEAR * self.problem.probability, self._windy
        voltages = point.voltages[states]
        slope = np.ascontiguousarray(2 * (self._loss_rows @ voltages.T).T)
        price, convex = self._flow.prices(voltages, states, slope, self._loss_curvature)
        price *= hours[states, None]
        doubts = (
            Doubt(state, self._at_all_nodes(row), hours[state] * self._loss_blocks[:, 0, 1])
            for state, row in zip(states[~convex].tolist(), price[~convex], strict=True)
        )
        return Tangent(self._cut(point, float(hours @ point.flows.loss_mw), states, price), tuple(doubts))

    def limit(self, point: Point, spot: Spot) -> Tangent:
        """A smooth form of the excess at `spot`."""
        grid, n, states = self._grid, self._grid.n_free, np.array([spot.state])
        sizes = grid.n_nodes, len(self._loss_curvature), len(grid.branches.ends)
        form = _Form(*(np.zeros(size, dtype=np.complex128) for size in sizes))
        describe = {"max_loading_percent": self._loading, "max_reverse_mw": self._export}.get(spot.limit, self._voltage)
        value = describe(point, spot, form)
        price, convex = self._flow.prices(point.voltages[states], states, form.slope[None, :n].copy(), form.curvature)
        cut = self._cut(point, value, states, price)
        sign = {"v_max_pu": 1, "v_min_pu": -1}.get(spot.limit, 0)
        doubt = Doubt(spot.state, self._at_all_nodes(price[0]), form.cross, spot.place, sign)
        if spot.limit == "max_reverse_mw":  # a turbine at the slack bus feeds it directly
            direct = (self.problem.node == spot.place) * self._flow.unit_mva[spot.state].real
            cut, doubt.price[spot.place] = Cut(cut.slope + direct, cut.offset - direct @ point.plan), 1
        return Tangent(cut, () if convex[0] else (doubt,))

    def spots(self, point: Point, within: float = -MARGIN) -> list[Spot]:
        """The worst places, each in its worst state, that have less room than `within`."""
        found = []
        for limit, by_state in zip(NETWORK_LIMITS, point.excess, strict=True):
            states = np.flatnonzero(by_state > -within)
            if not len(states):
                continue
            excess = self._excess_by_place(point, limit, states)
            worst = excess.max(axis=0)
            places = np.flatnonzero(worst > -within)
            if limit in ("v_min_pu", "v_max_pu"):  # along one feeder, the worst bus speaks for its neighbours
                first, second = self._grid.branches.ends.T
                beaten = np.concatenate([first[worst[first] < worst[second]], second[worst[second] < worst[first]]])
                places = np.setdiff1d(places, beaten)
            for place in places[np.argsort(-worst[places], kind="stable")[:SPOTS_PER_LIMIT]].tolist():
                found.append(Spot(limit, place, int(states[excess[:, place].argmax()])))  # noqa: PERF401
        return found

    def _excess_by_place(self, point: Point, limit: NetworkLimit, states: Ints) -> Floats:
        grid, limits, voltages = self._grid, self.problem.limits, point.voltages[states]
        if limit == "max_loading_percent":
            loading = loadings_percent(self.problem, voltages)
            lighter_end = np.arange(2) != loading.max(axis=0).argmax(axis=1)[:, None]
            return np.where(lighter_end, -np.inf, loading - limits.max_loading_percent).reshape(len(states), -1) / 100
        if limit == "max_reverse_mw":
            excess = np.full(voltages.shape, -np.inf)
            exports = self._flow.exports_mw(np.tile(point.plan, (len(states), 1)), states, voltages)
            excess[:, grid.n_free :] = (exports - (limits.max_reverse_mw or 0.0)) / max(grid.peak_load_mw, 1.0)
            return excess
        size = np.abs(voltages)
        over = size - limits.v_max_pu if limit == "v_max_pu" else limits.v_floor_pu - size
        return np.where(grid.monitored, over, -np.inf)

    def _voltage(self, point: Point, spot: Spot, form: _Form) -> float:
        limits, v = self.problem.limits, point.voltages[spot.state, spot.place]
        sign, allowed = (1, limits.v_max_pu) if spot.limit == "v_max_pu" else (-1, limits.v_floor_pu)
        form.slope[spot.place], form.curvature[spot.place] = 2 * sign * v, sign
        return float(sign * (abs(v) ** 2 - (allowed + sign * MARGIN) ** 2))

    def _loading(self, point: Point, spot: Spot, form: _Form) -> float:
        branches, n = self._grid.branches, self._grid.n_free
        branch, end = divmod(spot.place, 2)
        nodes, row = branches.ends[branch], branches.admittance[branch, end] / branches.rated_current[branch, end]
        current = row @ point.voltages[spot.state, nodes]
        np.add.at(form.slope, nodes, 2 * current * row.conj())
        block = np.outer(row.conj(), row)
        form.cross[branch] = block[0, 1]
        form.curvature[:] = on_pattern(self._grid.factors.pattern, _assemble(nodes[None], block, len(form.slope))[:n])
        return float(abs(current) ** 2 - (self.problem.limits.max_loading_percent / 100 + MARGIN) ** 2)

    def _export(self, point: Point, spot: Spot, form: _Form) -> float:
        grid, states = self._grid, np.array([spot.state])
        form.slope[:] = -grid.flat_voltage[spot.place] * grid.admittance[[spot.place]].toarray()[0].conj()
        export = self._flow.exports_mw(point.plan[None], states, point.voltages[states])[0, spot.place - grid.n_free]
        return float(export - (self.problem.limits.max_reverse_mw or 0.0) - MARGIN * max(grid.peak_load_mw, 1.0))

    def _cut(self, point: Point, value: float, states: Ints, price: Complexes) -> Cut:
        slope, free = np.zeros(self.problem.n_options), self._free
        per_unit = price[:, self.problem.node[free]].conj() * self._flow.unit_mva[states][:, free]
        slope[free] = per_unit.real.sum(axis=0)
        return Cut(slope, float(value - slope @ point.plan))

    def _at_all_nodes(self, price: Complexes) -> Complexes:
        return np.concatenate([price, np.zeros(self._grid.n_nodes - len(price))])

    @cached_property
    def is_passive(self) -> bool:
        """Whether no branch can have a negative loss."""
        least = np.linalg.eigvalsh(self._loss_blocks)[:, 0]
        return bool((least >= -1e-12 * np.abs(self._grid.branches.admittance[:, 0, 0])).all())

    @cached_property
    def _loss_blocks(self) -> Complexes:
        blocks = self._grid.branches.admittance * self._grid.branches.lossy[:, None, None]
        return np.asarray((blocks + blocks.conj().transpose(0, 2, 1)) / 2)

    @cached_property
    def _loss_rows(self) -> csr_array:
        """The free rows of the Hermitian matrix H for which the loss is V* H V."""
        grid = self._grid
        return _assemble(grid.branches.ends, self._loss_blocks, grid.n_nodes)[: grid.n_free]

    @cached_property
    def _loss_curvature(self) -> Complexes:
        return on_pattern(self._grid.factors.pattern, self._loss_rows)


def _assemble(ends: Ints, blocks: Complexes, n_nodes: int) -> csr_array:
    rows, columns = np.repeat(ends, 2, axis=1).ravel(), np.tile(ends, 2).ravel()
    return coo_array((blocks.ravel(), (rows, columns)), shape=(n_nodes, n_nodes)).tocsr()
