"""`minlp`: for a fixed plan the states are plain power flows, so the search runs over the turbine counts alone."""

import numpy as np

from solvers import exhaustive
from solvers.exact.continuous import least_loss
from solvers.exact.master import Master
from solvers.exact.polish import polish
from solvers.exact.quadratic import Quadratic
from solvers.exact.region import Space
from solvers.exact.relaxation import Relaxation
from solvers.exact.start import first_point, warm_up
from solvers.exact.tangents import Tangents
from solvers.exact.tree import branch_and_bound
from solvers.search import Search

__all__ = ["solve", "warm_up"]


def solve(search: Search) -> None:
    problem = search.problem
    tangents, space = Tangents(problem), Space(problem, search.linear)
    point = first_point(search, tangents)
    if point is None:
        exhaustive.try_all(search)
        return
    quadratic, master = Quadratic(problem, point), Master(search, tangents)
    if problem.objective == "losses":
        point = least_loss(search, tangents, quadratic, point)
        quadratic = Quadratic(problem, point)
        search.evaluate(space.roundings(point.plan))
    master.add(point)
    polish(search, tangents, quadratic)
    for plan in reversed(search.best_plans):
        master.add(tangents.probe(plan.astype(np.float64), point) or point)
    master.iterate(point)
    polish(search, tangents, quadratic)
    branch_and_bound(Relaxation(search, tangents, quadratic, space), point, master.limits)
