"""What both exact solvers do first."""

import numpy as np

from solvers.exact import radial, subtrees
from solvers.exact.tangents import Point, Tangents
from solvers.problem import Problem
from solvers.search import Search


def warm_up(problem: Problem) -> None:
    """Load the kernels before the clock starts."""
    subtrees.warm_up()
    radial.warm_up()
    grid = problem.grid
    slope = np.zeros((1, grid.n_free), dtype=np.complex128)
    curvature = np.zeros_like(grid.factors.admittance)
    problem.power_flow.prices(grid.flat_voltage[None].copy(), np.zeros(1, dtype=np.int64), slope, curvature)


def first_point(search: Search, tangents: Tangents) -> Point | None:
    """No turbines; or, in a network that collapses without them, a plan spread evenly over the options."""
    for share in (0, *np.geomspace(1e-3, 1, 16)):
        search.check()
        if point := tangents.probe(share * search.linear.upper):
            return point
    return None
