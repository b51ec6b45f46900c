"""One plan in detail: its losses, and how it stands against each limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from networks.arrays import Complexes, Floats, Ints
from networks.powerflow import Flows
from solvers.evaluation import NETWORK_LIMITS, TOLERANCE, excesses, loadings_percent, worst_spot
from solvers.linear import ROUNDING
from solvers.problem import HOURS_PER_YEAR, Problem


class Check(NamedTuple):
    """A limit at its worst place and state. `limit` is its scenario key, or "power_flow" if one has no solution."""

    limit: str
    value: float | None
    allowed: float | None
    holds: bool
    element: str | None = None  # pandapower table
    index: int | None = None  # type: ignore[assignment]  # hides tuple.index
    state: int | None = None


class NextUnit(NamedTuple):
    option: int
    loss_change_mwh: float | None
    violations: tuple[Check, ...]


@dataclass(frozen=True, eq=False)
class Assessment:
    loss_mwh: float | None  # None if some state has no power-flow solution
    installed_mw: float
    state_loss_mw: Floats
    vm_pu: Floats  # (state, node)
    loading_percent: Floats  # (state, branch)
    checks: tuple[Check, ...]
    extreme_states: tuple[int, ...]  # where a second power flow should confirm the plan

    @property
    def violations(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.holds)

    @property
    def feasible(self) -> bool:
        return not self.violations


def assess(problem: Problem, plan: Ints) -> Assessment:
    flows, voltages = problem.power_flow.solve(plan)
    checks = _checks(problem, plan, flows, voltages)
    extremes = {check.state for check in checks if check.state is not None and check.value is not None}
    if np.isfinite(flows.loss_mw).any():
        extremes |= {int(np.nanargmax(flows.loss_mw)), int(np.nanargmax(flows.reverse_mw))}
    return Assessment(
        loss_mwh=_annual_mwh(problem, flows),
        installed_mw=float(plan @ problem.unit_mw),
        state_loss_mw=flows.loss_mw,
        vm_pu=np.abs(voltages),
        loading_percent=loadings_percent(problem, voltages).max(axis=-1),
        checks=checks,
        extreme_states=tuple(sorted(extremes)),
    )


def violations(problem: Problem, plan: Ints) -> tuple[Check, ...]:
    return tuple(check for check in _checks(problem, plan, *problem.power_flow.solve(plan)) if not check.holds)


def next_unit(problem: Problem, plan: Ints) -> tuple[NextUnit, ...]:
    """For each option, what one more unit there would do."""
    before = _annual_mwh(problem, problem.power_flow.solve(plan)[0])
    outcomes = []
    for option in range(problem.n_options):
        larger = plan + (np.arange(problem.n_options) == option)
        flows, voltages = problem.power_flow.solve(larger)
        after = _annual_mwh(problem, flows)
        broken = tuple(check for check in _checks(problem, larger, flows, voltages) if not check.holds)
        outcomes.append(NextUnit(option, None if before is None or after is None else after - before, broken))
    return tuple(outcomes)


def _annual_mwh(problem: Problem, flows: Flows) -> float | None:
    loss = float(HOURS_PER_YEAR * (flows.loss_mw * problem.probability).sum())
    return None if np.isnan(loss) else loss


def _checks(problem: Problem, plan: Ints, flows: Flows, voltages: Complexes) -> tuple[Check, ...]:
    return (*_network_checks(problem, plan, flows, voltages), *_linear_checks(problem, plan))


def _network_checks(problem: Problem, plan: Ints, flows: Flows, voltages: Complexes) -> Iterator[Check]:
    failed, grid = np.isnan(flows.loss_mw), problem.grid
    if failed.any():
        yield Check("power_flow", None, None, holds=False, state=int(failed.argmax()))
    if failed.all():
        return
    for limit, excess, values in zip(NETWORK_LIMITS, excesses(problem, flows), flows[1:], strict=True):
        allowed = problem.limits.v_floor_pu if limit == "v_min_pu" else getattr(problem.limits, limit)
        if allowed is None or (limit == "max_loading_percent" and np.isinf(grid.branches.rated_current).all()):
            continue
        state = int(np.nanargmax(excess))
        place = worst_spot(problem, limit, state, plan, voltages).place
        if limit == "max_loading_percent":
            element, index = grid.branches.element[place // 2]
        elif place in grid.bus_of_node:
            element, index = "bus", grid.bus_of_node[place]
        else:
            continue
        yield Check(limit, float(values[state]), allowed, bool(excess[state] <= TOLERANCE), element, index, state)


def _linear_checks(problem: Problem, plan: Ints) -> Iterator[Check]:
    limits = problem.limits
    buses, site = np.unique(problem.bus, return_inverse=True)
    mw = np.bincount(site, plan * problem.unit_mw)
    if limits.max_mw_per_bus is not None and len(buses):
        holds = bool(mw.max() <= limits.max_mw_per_bus + ROUNDING)
        yield Check("max_mw_per_bus", float(mw.max()), limits.max_mw_per_bus, holds, "bus", int(buses[mw.argmax()]))
    if limits.max_sites is not None:
        sites = int(np.count_nonzero(mw))
        yield Check("max_sites", sites, limits.max_sites, sites <= limits.max_sites)
    if limits.max_penetration is not None:
        mean_mw, peak_mw = float(plan @ problem.mean_mw), max(problem.grid.peak_load_mw, 0)
        holds = mean_mw <= limits.max_penetration * peak_mw + ROUNDING
        yield Check("max_penetration", mean_mw / max(peak_mw, ROUNDING), limits.max_penetration, holds)
