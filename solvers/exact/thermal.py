"""Cuts from the ratings alone: no part of the network can make more than it can use, lose or send out."""

import numpy as np

from networks.arrays import Floats
from networks.topology import SupplyTree
from solvers.exact.tangents import MARGIN, Cut
from solvers.problem import Problem


def thermal_cuts(problem: Problem, tree: SupplyTree, upper: Floats) -> list[Cut]:
    """One for each subtree in which it can bind, in the state of most wind and least load."""
    grid, limits, n = problem.grid, problem.limits, problem.grid.n_free
    state = int(np.lexsort((problem.load_level, -(problem.output @ problem.unit_mw).round(9)))[0])
    v = np.where(grid.monitored, limits.v_max_pu + MARGIN, np.inf)
    v[n:] = np.abs(grid.flat_voltage[n:])
    through_mw, lost_mw = _branch_limits(problem, v)
    shunt = grid.admittance.diagonal()
    np.subtract.at(shunt, grid.branches.ends, grid.branches.admittance.diagonal(axis1=1, axis2=2))
    load = problem.load_level[state] * grid.load.real
    load[2] += np.where(shunt.real > 1e-12 * np.abs(grid.admittance.diagonal()), shunt.real, 0)
    with np.errstate(invalid="ignore"):
        rising = np.where(load[1:] > 0, load[1:] * [v, v**2], 0)
    used_mw = load[0] + rising.sum(axis=0) - grid.generation.real

    cuts: dict[bytes, Cut] = {}
    unit_mw, ends = problem.output[state] * problem.unit_mw, grid.branches.ends
    for node in range(n):
        inside = (tree.first[node] <= tree.first) & (tree.first < tree.last[node])
        touching = inside[ends].sum(axis=1)
        allowed = used_mw[inside].sum() + lost_mw[touching > 0].sum() + through_mw[touching == 1].sum()
        row = unit_mw * inside[problem.node]
        known = cuts.get(row.tobytes())
        if row.any() and row @ upper > allowed and (known is None or allowed < -known.offset):
            cuts[row.tobytes()] = Cut(row, -float(allowed))
    return list(cuts.values())


def _branch_limits(problem: Problem, v: Floats) -> tuple[Floats, Floats]:
    """The most that each branch carries at one of its ends, and the most that it loses."""
    branches, through, lost = problem.grid.branches, [], []
    for end, y in enumerate((branches.admittance, branches.admittance[:, ::-1, ::-1])):
        current = branches.rated_current[:, end] * (problem.limits.max_loading_percent / 100 + MARGIN)
        voltage = v[branches.ends[:, end]]
        # The loss as a form in this end's voltage and current, which give both ends' voltages.
        both = np.zeros_like(y)
        both[:, 0, 0], both[:, 1, 0], both[:, 1, 1] = 1, -y[:, 0, 0] / y[:, 0, 1], 1 / y[:, 0, 1]
        form = both.conj().transpose(0, 2, 1) @ y @ both
        size, sizes = np.abs(form + form.conj().transpose(0, 2, 1)) / 2, np.column_stack([voltage, current])
        with np.errstate(invalid="ignore"):
            lost.append(np.nan_to_num(np.einsum("bi,bij,bj->b", sizes, size, sizes), nan=np.inf, posinf=np.inf))
        through.append(voltage * current)
    return np.minimum(*through), np.minimum(*lost)
