"""The bound of one region: find the best fractional plan in it, and take valid cuts there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from networks.arrays import Floats
from solvers.evaluation import Spot
from solvers.exact.lp import CutProgramme, Outcome
from solvers.exact.quadratic import Quadratic
from solvers.exact.region import Region, Space
from solvers.exact.remainder import Remainder
from solvers.exact.tangents import Cut, Point, Tangent, Tangents
from solvers.exact.thermal import thermal_cuts
from solvers.search import Search

# Solves a region's relaxation by other means, given its linear limits and a start.
Locator = Callable[[Region, list[Cut], Floats], Floats | None]

_SLACK_CUTS_KEPT = 8
_FAR = 0.03  # past a limit, in per unit
_DEEP = 0.05  # of a unit: a cut that removes less is not worth another round


@dataclass(frozen=True, eq=False)
class Node:
    """A region, and what is known of the feasible plans in it that beat the best so far."""

    region: Region
    bound: float
    plan: Floats  # the best fractional plan
    slope: Floats  # of the loss there
    costs: list[Cut]
    limits: list[Cut]
    spots: tuple[Spot, ...] = ()  # of the limits that bind
    unseen: bool = False  # `plan` breaks a limit that the cuts miss
    bend: Floats | None = None  # per subtree: what the bound loses by the square of the count's range
    looseness: float = 0.0  # what it loses in all at `plan`


class Relaxation:
    """Bounds on the loss, or with `by_capacity` on the installed MW with its sign turned."""

    def __init__(
        self, search: Search, tangents: Tangents, quadratic: Quadratic, space: Space, locate: Locator | None = None
    ) -> None:
        self.search, self.tangents, self.quadratic, self.space = search, tangents, quadratic, space
        self.by_capacity = search.problem.objective == "capacity"
        self._locate, self._bare = locate, tangents.probe(np.zeros(search.problem.n_options))
        self._remainder, self._programme = Remainder(space), CutProgramme()

    def root(self, point: Point, limits: list[Cut]) -> Node:
        problem = self.search.problem
        slope = np.nan_to_num(self.tangents.loss(point).cut.slope)
        if self.by_capacity:
            cost = Cut(-problem.unit_mw, 0.0)
        else:  # only negative resistances, as in some network equivalents, can make a loss negative
            cost = Cut(np.zeros(problem.n_options), 0.0 if self.tangents.is_passive else -1e15)
        upper = self.search.linear.upper
        limits = [*limits, *thermal_cuts(problem, self.space.tree, upper.astype(np.float64))]
        return Node(self.space.between(np.zeros_like(upper), upper), -np.inf, point.plan, slope, [cost], limits)

    def solve(self, node: Node, cutoff: float, target: float, rounds: int) -> Node | None:
        """`None` if the region holds nothing below `cutoff`. A bound of `target` would also settle it."""
        cuts, region = _Cuts(node, self._remainder), node.region
        outcome = self._bound(cuts, region)
        for turn in range(rounds):
            self.search.check()
            if outcome.bound >= cutoff:
                return None
            plan = self._next_plan(node, [*cuts.limits, *self.space.rows(region)], outcome, first=turn == 0)
            point = self.tangents.probe(plan) or self.tangents.probe(plan, self._anchor(node))
            if point is None:
                node = replace(node, plan=plan, unseen=True)
                break
            broken, excluded = self.tangents.spots(point), False
            if near := self._near_the_limits(point):
                excluded = cuts.exclude(plan, self.tangents, near, region, self.tangents.spots(near))
            if not excluded:
                spots = [*broken, *(node.spots if turn == 0 else ())]
                excluded = cuts.exclude(plan, self.tangents, point, region, spots)
            if stray := self.space.out_of_range(region, plan):
                region, excluded = replace(region, enforced=region.enforced | stray), True
            if not self.by_capacity:
                tangent = self.tangents.loss(point)
                cuts.add(tangent, point, region)
                node = replace(node, slope=np.nan_to_num(tangent.cut.slope))

            before, outcome = outcome.bound, self._bound(cuts, region)
            better = [Cut(outcome.cost.slope, outcome.cost.offset - cutoff)] if np.isfinite(cutoff) else []
            if not (tightened := self.space.tighten(region, [*better, outcome.limit, *cuts.limits])):
                return None
            region = tightened
            node = replace(node, region=region, plan=plan, unseen=bool(broken) or not np.array_equal(point.plan, plan))
            modelled = max(cut.at(plan) for cut in cuts.costs)
            close = modelled - outcome.bound <= 0.3 * (cutoff - modelled) and not modelled > target > outcome.bound
            stalled = turn > 1 and outcome.bound - before < 0.02 * (min(cutoff, modelled + abs(modelled)) - before)
            if (close and not excluded) or (stalled and not (excluded and rounds > 10)):
                break
        return None if outcome.bound >= cutoff else cuts.summary(node, outcome)

    def _bound(self, cuts: "_Cuts", region: Region) -> Outcome:
        return self._programme.solve(cuts.costs, [*self.space.rows(region), *cuts.limits], region.lower, region.upper)

    def _next_plan(self, node: Node, limits: list[Cut], outcome: Outcome, *, first: bool) -> Floats:
        region, plan = node.region, None
        if first and self._locate:
            plan = self._locate(region, self.space.rows(region), np.clip(node.plan, region.lower, region.upper))
        if plan is None and not self.by_capacity:
            plan = self.quadratic.minimise(node.plan, node.slope, limits, region.lower, region.upper)
        return outcome.plan if plan is None else np.clip(plan, region.lower, region.upper)

    def _near_the_limits(self, point: Point) -> Point | None:
        """For a plan far past a limit, a smaller one just past it: a tangent is loose far from where it was taken."""
        if point.excess.max() < _FAR or self._bare is None or not self._bare.within_limits:
            return None
        broken = point.excess > _FAR
        bare, excess = self._bare.excess[broken], point.excess[broken]
        return self.tangents.probe(point.plan * ((_FAR / 2 - bare) / (excess - bare)).min())

    def _anchor(self, node: Node) -> Point | None:
        """A point with a power flow, to retreat to from a plan that has none."""
        nearest = self.search.nearest
        return self.tangents.probe(node.region.lower) or (None if nearest is None else self.tangents.probe(nearest))


class _Cuts:
    """The cuts of a node while it is solved."""

    def __init__(self, node: Node, remainder: Remainder) -> None:
        self._remainder = remainder
        self.costs, self.limits = list(node.costs), list(node.limits)
        self._origin: dict[int, tuple[Spot | None, float]] = {}  # by identity of a new cut: its spot and looseness

    def add(self, tangent: Tangent, point: Point, region: Region, spot: Spot | None = None) -> Cut | None:
        if cut := self._remainder.cut(tangent, point, region):
            (self.limits if spot else self.costs).append(cut)
            self._origin[id(cut)] = spot, tangent.cut.at(point.plan) - cut.at(point.plan)
        return cut

    def exclude(self, plan: Floats, tangents: Tangents, point: Point, region: Region, spots: list[Spot]) -> bool:
        """Add the cuts of `spots` at `point`, and say whether they remove `plan`."""
        cuts = [self.add(tangents.limit(point, spot), point, region, spot) for spot in dict.fromkeys(spots)]
        return any(cut.at(plan) > _DEEP * np.abs(cut.slope).max() for cut in cuts if cut)

    def summary(self, node: Node, outcome: Outcome) -> Node:
        """Keep the cuts that bind and the latest others, and weigh up what their lowering has cost."""
        limit_weights = outcome.limit_weights[len(outcome.limit_weights) - len(self.limits) :]
        weighted = zip([*self.costs, *self.limits], [*outcome.cost_weights, *limit_weights], strict=True)
        binding = [(cut, weight, *self._origin.get(id(cut), (None, 0.0))) for cut, weight in weighted if weight > 0]
        bends = [weight * cut.bend for cut, weight, *_ in binding if cut.bend is not None]
        if node.unseen and not bends:  # the cuts of the broken limit are too weak to bind
            bends = [cut.bend for cut in self.limits if cut.bend is not None and id(cut) in self._origin]
        kept = limit_weights > 0
        kept[np.flatnonzero(~kept)[-_SLACK_CUTS_KEPT:]] = True
        return replace(
            node,
            bound=max(node.bound, outcome.bound),
            plan=np.clip(node.plan, node.region.lower, node.region.upper),
            costs=list(compress(self.costs, outcome.cost_weights > 0)),
            limits=list(compress(self.limits, kept)),
            spots=tuple(dict.fromkeys(spot for *_, spot, _ in binding if spot)),
            bend=np.sum(bends, axis=0) if bends else None,
            looseness=sum(weight * looseness for _, weight, _, looseness in binding),
        )
