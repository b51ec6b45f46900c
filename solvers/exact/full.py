"""`minlp-full`: branch and bound in which Ipopt solves the whole model, with every state's voltages, at each node.

Ipopt's solution of a model that is not convex is only local. The cuts taken at it are what turn it into a bound.
"""

from networks.arrays import Floats
from solvers import exhaustive
from solvers.exact.full_relaxation import FullRelaxation
from solvers.exact.quadratic import Quadratic
from solvers.exact.region import Region, Space, stack
from solvers.exact.relaxation import Relaxation
from solvers.exact.start import first_point, warm_up
from solvers.exact.tangents import Cut, Tangents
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
    model = FullRelaxation(problem, search.check)

    def locate(region: Region, limits: list[Cut], start: Floats) -> Floats | None:
        rows, offsets = stack(limits, problem.n_options)
        return model.solve(region.lower, region.upper, rows, -offsets, start)

    branch_and_bound(Relaxation(search, tangents, Quadratic(problem, point), space, locate), point, [])
