"""A second opinion on plans, from pandapower's power flow."""

from collections.abc import Sequence
from math import isclose
from typing import NamedTuple

import numpy as np

from networks.arrays import Floats, Ints
from networks.grid import Grid
from networks.reference import OperatingPoint, ReferenceFlow, reference_flows
from planner.network import Network
from planner.siting.result import Recheck
from solvers.assess import Assessment
from solvers.problem import Problem

# Well above the convergence tolerance of either power flow, and well below anything that changes a decision.
VOLTAGE_PU = 1e-6
POWER_MW = 1e-5
LOADING_PERCENT = 1e-3
RELATIVE = 1e-5


class Opinion(NamedTuple):
    recheck: Recheck
    breaks_limit: bool  # by pandapower's figures


def recheck(network: Network, problem: Problem, plans: Sequence[tuple[Ints, Assessment]]) -> list[Opinion]:
    """Solve each plan again in its extreme states. Plans share a solution where they inject the same, as in a calm."""
    cases = [{state: _case(problem, plan, state) for state in found.extreme_states} for plan, found in plans]
    distinct = list(dict.fromkeys(case for by_state in cases for case in by_state.values()))
    points = (OperatingPoint(level, dict(injection)) for level, injection in distinct)
    flows = dict(zip(distinct, reference_flows(network.net, points), strict=True))
    return [
        _opinion(problem, found, {state: flows[case] for state, case in by_state.items()})
        for (_, found), by_state in zip(plans, cases, strict=True)
    ]


def element_loadings(grid: Grid, branch_percent: Floats) -> dict[tuple[str, int], float]:
    """By rated pandapower element. A three-winding transformer has the loading of its worst winding."""
    loadings: dict[tuple[str, int], float] = {}
    for branch in np.flatnonzero(np.isfinite(grid.branches.rated_current).any(axis=1)):
        element = grid.branches.element[branch]
        loadings[element] = float(np.maximum(loadings.get(element, 0.0), branch_percent[branch]))
    return loadings


def _case(problem: Problem, plan: Ints, state: int) -> tuple[float, frozenset[tuple[int, complex]]]:
    mw = plan * problem.unit_mw * problem.output[state]
    buses = np.unique(problem.bus[mw != 0]).tolist()
    mva = {(bus, float(mw[problem.bus == bus].sum()) * complex(1, problem.mvar_per_mw)) for bus in buses}
    return float(problem.load_level[state]), frozenset(mva)


def _opinion(problem: Problem, ours: Assessment, flows: dict[int, ReferenceFlow | None]) -> Opinion:
    grid = problem.grid
    solved = {state: flow for state, flow in flows.items() if flow is not None}
    voltage = [
        abs(flow.vm_pu.get(bus, 0.0) - ours.vm_pu[state, node])
        for state, flow in solved.items()
        for bus, node in grid.node_of_bus.items()
    ]
    losses = [(flow.loss_mw, ours.state_loss_mw[state]) for state, flow in solved.items()]
    loadings = [
        (flow.loading_percent[element], percent)
        for state, flow in solved.items()
        for element, percent in element_loadings(grid, ours.loading_percent[state]).items()
        if element in flow.loading_percent
    ]
    agrees = (
        len(solved) == len(flows)
        and all(difference <= VOLTAGE_PU for difference in voltage)
        and all(isclose(*pair, rel_tol=RELATIVE, abs_tol=POWER_MW) for pair in losses)
        and all(isclose(*pair, rel_tol=RELATIVE, abs_tol=LOADING_PERCENT) for pair in loadings)
    )
    breaks_limit = any(_breaks_limit(problem, flow) for flow in solved.values())
    summary = Recheck(
        states=len(flows),
        voltage_difference_pu=max(voltage, default=None),
        loss_difference_mw=max((abs(theirs - mine) for theirs, mine in losses), default=None),
        agrees=agrees and not (breaks_limit and ours.feasible),
    )
    return Opinion(summary, breaks_limit)


def _breaks_limit(problem: Problem, flow: ReferenceFlow) -> bool:
    grid, limits = problem.grid, problem.limits
    voltages = [flow.vm_pu.get(bus, 0.0) for bus, node in grid.node_of_bus.items() if grid.monitored[node]]
    loadings = [percent for percent in flow.loading_percent.values() if np.isfinite(percent)]
    reverse_mw = -min(flow.slack_mw.values())
    return (
        any(not limits.v_min_pu - VOLTAGE_PU <= vm_pu <= limits.v_max_pu + VOLTAGE_PU for vm_pu in voltages)
        or max(loadings, default=0) > limits.max_loading_percent + LOADING_PERCENT
        or (limits.max_reverse_mw is not None and reverse_mw > limits.max_reverse_mw + POWER_MW)
    )
