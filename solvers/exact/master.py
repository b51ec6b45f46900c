"""Outer approximation: a mixed-integer master over the turbine counts, fed with cuts from power flows."""

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from networks.arrays import Floats, Ints
from solvers.evaluation import Spot
from solvers.exact.lp import pass_model
from solvers.exact.tangents import Cut, Point, Tangents
from solvers.search import Search

_ROUNDS = 20
_NEAR_LIMIT = 0.01
_OPTIONS = {
    "output_flag": False,
    "mip_max_nodes": 50,
    "mip_rel_gap": 1e-4,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_TOLERANCE = 1e-6  # relative: taken off HiGHS's bound


class Master:
    """While every cut is certified, the master's optimum is a bound. Otherwise it only proposes plans."""

    def __init__(self, search: Search, tangents: Tangents) -> None:
        self._search, self._tangents = search, tangents
        self.limits: list[Cut] = []  # certified
        self._costs: list[Cut] = []
        self._costs_certified = True
        self._doubtful: dict[Spot, Cut] = {}  # the latest tangent only: an old one may hide the optimum
        if search.problem.objective == "capacity":
            self._costs.append(Cut(-search.problem.unit_mw, 0.0))

    def add(self, point: Point) -> None:
        if self._search.problem.objective == "losses":
            cut, doubts = self._tangents.loss(point)
            if np.isfinite(cut.offset):
                self._costs.append(cut)
                self._costs_certified &= not doubts
        for spot in dict.fromkeys([*self._doubtful, *self._tangents.spots(point, _NEAR_LIMIT)]):
            cut, doubts = self._tangents.limit(point, spot)
            if not doubts:
                self.limits.append(cut)
            elif np.isfinite(cut.offset):
                self._doubtful[spot] = cut

    def iterate(self, point: Point) -> None:
        """Propose, evaluate and cut, for as long as that finds better plans or broken limits."""
        search, seen = self._search, set()
        for _ in range(_ROUNDS):
            search.check()
            plan, before = self._propose(), search.cost
            if plan is None or plan.tobytes() in seen or not search.linear.admits(plan[None])[0]:
                return
            seen.add(plan.tobytes())
            _, (excess,) = search.evaluate(plan[None])
            point = self._tangents.probe(plan, point) or point
            self.add(point)
            if excess == 0 and search.cost >= before:
                return

    def _propose(self) -> Ints | None:
        if not self._costs:
            return None
        search = self._search
        scale = max(*(float(np.abs(cut.slope).max()) for cut in self._costs), 1e-9)
        model = self._model(scale)
        bound = _solve(model, search)
        if bound is None:
            return None
        if self._costs_certified and not self._doubtful and np.isfinite(bound):
            search.prove(scale * (bound - _TOLERANCE * (abs(bound) + 1)))
        return np.array([round(units.value or 0) for units in model.units.values()], dtype=np.int64)

    def _model(self, scale: float) -> pyo.ConcreteModel:
        linear = self._search.linear
        m = pyo.ConcreteModel()
        m.options = pyo.RangeSet(0, len(linear.upper) - 1)
        m.units = pyo.Var(m.options, domain=pyo.NonNegativeIntegers, bounds=lambda _, i: (0, int(linear.upper[i])))
        m.cost = pyo.Var()
        m.objective = pyo.Objective(expr=m.cost)

        def total(row: Floats) -> pyo.Expression:
            return pyo.quicksum(weight * m.units[i] for i, weight in enumerate(row.tolist()) if weight)

        m.cost_cuts, m.limit_cuts = pyo.ConstraintList(), pyo.ConstraintList()
        for cut in self._costs:
            m.cost_cuts.add(total(cut.slope / scale) + cut.offset / scale <= m.cost)
        budgets = [Cut(row, -allowed) for row, allowed in zip(linear.rows, linear.allowed, strict=True)]
        for cut in (*budgets, *self.limits, *self._doubtful.values()):
            if (size := float(np.abs(cut.slope).max())) > 1e-12:
                m.limit_cuts.add(total(cut.slope / size) <= -cut.offset / size)
        if linear.max_sites == linear.n_sites:
            return m
        m.used = pyo.Var(range(linear.n_sites), domain=pyo.Binary)
        m.site_used = pyo.Constraint(
            m.options, rule=lambda _, i: m.units[i] <= max(int(linear.upper[i]), 1) * m.used[int(linear.site[i])]
        )
        m.max_sites = pyo.Constraint(expr=pyo.quicksum(m.used.values()) <= linear.max_sites)
        return m


def _solve(model: pyo.ConcreteModel, search: Search) -> float | None:
    """Load the best solution that HiGHS finds into the model, and return its bound. `None` if it finds none.

    Pyomo's own interface takes over the process's output streams, which hangs where they are redirected.
    """
    form, highs = LinearStandardFormCompiler().write(model), highspy.Highs()
    for name, value in {**_OPTIONS, "time_limit": max(search.seconds_left, 0.01)}.items():
        highs.setOptionValue(name, value)
    bounds = np.array([variable.bounds for variable in form.columns], dtype=np.float64)
    lower, upper = np.nan_to_num(bounds[:, 0], nan=-np.inf), np.nan_to_num(bounds[:, 1], nan=np.inf)
    whole = np.array([variable.is_integer() for variable in form.columns])
    pass_model(highs, form.c.toarray()[0], form.A.toarray(), np.array(form.rhs), lower, upper, whole)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(search.interrupted))
    highs.run()
    solution = highs.getSolution()
    if not solution.value_valid:
        return None
    for variable, found in zip(form.columns, solution.col_value, strict=True):
        variable.set_value(found, skip_validation=True)
    return float(highs.getInfo().mip_dual_bound) if whole.any() else -np.inf
