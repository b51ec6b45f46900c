"""How good plans are, and how far they are from the network's limits. Every solver judges plans by this."""

from typing import Literal, NamedTuple

import numpy as np

from networks.arrays import Complexes, Floats, Ints
from networks.powerflow import Flows
from solvers.problem import HOURS_PER_YEAR, Problem

NetworkLimit = Literal["v_min_pu", "v_max_pu", "max_loading_percent", "max_reverse_mw"]
NETWORK_LIMITS: tuple[NetworkLimit, ...] = ("v_min_pu", "v_max_pu", "max_loading_percent", "max_reverse_mw")

TOLERANCE = 1e-9  # of an excess: the accuracy of the power flow
NO_SOLUTION = 1e6  # the excess of a plan whose power flow fails


class Spot(NamedTuple):
    """One network limit at one place in one state."""

    limit: NetworkLimit
    place: int  # a node; for loading, 2 * branch + end
    state: int


def excesses(problem: Problem, flows: Flows) -> Floats:
    """(limit, ..., state): how far each of `NETWORK_LIMITS` is overstepped, in per unit. Negative is room."""
    limits = problem.limits
    reverse_mw = np.inf if limits.max_reverse_mw is None else limits.max_reverse_mw
    return np.array(
        [
            limits.v_floor_pu - flows.v_min_pu,
            flows.v_max_pu - limits.v_max_pu,
            (flows.loading_percent - limits.max_loading_percent) / 100,
            (flows.reverse_mw - reverse_mw) / max(problem.grid.peak_load_mw, 1.0),
        ]
    )


def evaluate(problem: Problem, plans: Ints) -> tuple[Floats, Floats]:
    """Annual loss in MWh, and the summed worst excesses: exactly zero for a plan within the network's limits."""
    flows = problem.power_flow.run(plans)
    worst = excesses(problem, flows).max(axis=2)
    excess = np.where(worst > TOLERANCE, worst, 0).sum(axis=0)
    loss_mwh = HOURS_PER_YEAR * (flows.loss_mw * problem.probability).sum(axis=1)
    failed = np.isnan(loss_mwh)
    return np.where(failed, np.inf, loss_mwh), np.where(failed, NO_SOLUTION + plans @ problem.unit_mw, excess)


def loadings_percent(problem: Problem, voltages: Complexes) -> Floats:
    """(..., branch, end) from voltages (..., node)."""
    branches = problem.grid.branches
    current = (branches.admittance * voltages[..., branches.ends][..., None, :]).sum(axis=-1)
    return np.asarray(100 * np.abs(current) / branches.rated_current)


def worst_spot(problem: Problem, limit: NetworkLimit, state: int, plan: Floats | Ints, voltages: Complexes) -> Spot:
    """Where `limit` is tightest in `state`, given the voltages (state, node) of `plan`."""
    grid, v = problem.grid, voltages[state]
    if limit == "max_loading_percent":
        place = loadings_percent(problem, v).argmax()
    elif limit == "max_reverse_mw":
        exports = problem.power_flow.exports_mw(np.array([plan], dtype=float), np.array([state]), v[None])
        place = grid.n_free + exports.argmax()
    else:
        place = np.where(grid.monitored, np.abs(v) * (1 if limit == "v_max_pu" else -1), -np.inf).argmax()
    return Spot(limit, int(place), state)
