"""The bound of one region: find the best fractional plan in it, and take valid cuts there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from networks.arrays import Floats
from solvers.evaluation import Spot
from solvers.exact.lp import CutProgramme, Outcome
from solvers.exact.quadratic import Quadratic
from solvers.exact.region import Region, Space
from solvers.exact.remainder import Neighbourhood, Remainder
from solvers.exact.tangents import Cut, Point, Tangents
from solvers.search import Search

# Solves a region's relaxation by other means, given its linear limits and a start.
Locator = Callable[[Region, list[Cut], Floats], Floats | None]

_SLACK_CUTS_KEPT = 8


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
    looseness: float = 0.0  # how far below the cost the cuts are at `plan`; infinite if they miss a broken limit


class Relaxation:
    """Bounds on the loss, or with `by_capacity` on the installed MW with its sign turned."""

    def __init__(
        self, search: Search, tangents: Tangents, quadratic: Quadratic, space: Space, locate: Locator | None = None
    ) -> None:
        self.search, self.tangents, self.quadratic, self.space = search, tangents, quadratic, space
        self.by_capacity = search.problem.objective == "capacity"
        self._locate = locate
        self._remainder, self._programme = Remainder(search.problem), CutProgramme()

    def root(self, point: Point, limits: list[Cut]) -> Node:
        problem = self.search.problem
        slope = np.nan_to_num(self.tangents.loss(point).cut.slope)
        if self.by_capacity:
            cost = Cut(-problem.unit_mw, 0.0)
        else:  # only negative resistances, as in some network equivalents, can make a loss negative
            cost = Cut(np.zeros(problem.n_options), 0.0 if self.tangents.is_passive else -1e15)
        return Node(self.space.everything(), -np.inf, point.plan, slope, [cost], limits)

    def solve(self, node: Node, cutoff: float, target: float, rounds: int) -> Node | None:
        """`None` if the region holds nothing below `cutoff`. A bound of `target` would also settle it."""
        rows, costs, limits = self.space.rows(node.region), list(node.costs), list(node.limits)
        lower, upper = node.region.lower, node.region.upper
        spot_of: dict[int, Spot] = {}  # by position in `limits`
        outcome = self._programme.solve(costs, [*limits, *rows], lower, upper)
        for turn in range(rounds):
            self.search.check()
            if outcome.bound >= cutoff:
                return None
            plan = self._next_plan(node, [*limits, *rows], outcome, first=turn == 0)
            point = self.tangents.probe(plan) or self.tangents.probe(plan, self._anchor(node))
            if point is None:
                node = replace(node, plan=plan, looseness=np.inf)
                break
            around = Neighbourhood(self._remainder, point, lower, upper, [*self.space.limits[:1], outcome.limit])
            broken, excluded = self.tangents.spots(point), False
            for spot in dict.fromkeys([*broken, *(node.spots if turn == 0 else ())]):
                if cut := around.cut(self.tangents.limit(point, spot)):
                    excluded |= cut.at(plan) > 1e-3 * np.abs(cut.slope).max()
                    spot_of[len(limits)] = spot
                    limits.append(cut)
            slope, value = node.slope, costs[0].at(plan)
            if not self.by_capacity:
                tangent = self.tangents.loss(point)
                slope, value = np.nan_to_num(tangent.cut.slope), tangent.cut.at(plan)
                costs += filter(None, [around.cut(tangent)])
            modelled = max(cut.at(plan) for cut in costs)
            unseen = bool(broken) or not np.array_equal(point.plan, plan)
            node = replace(node, plan=plan, slope=slope, looseness=np.inf if unseen else value - modelled)

            before, outcome = outcome.bound, self._programme.solve(costs, [*limits, *rows], lower, upper)
            stalled = turn > 1 and outcome.bound - before < 0.02 * (min(cutoff, abs(value) + value) - before)
            close = modelled - outcome.bound <= 0.3 * (cutoff - modelled) and not modelled > target > outcome.bound
            if (not excluded and close) or (stalled and not (excluded and rounds > 10)):
                break
        if outcome.bound >= cutoff:
            return None
        return self._summary(node, outcome, costs, limits, spot_of, cutoff)

    def _next_plan(self, node: Node, limits: list[Cut], outcome: Outcome, *, first: bool) -> Floats:
        region, plan = node.region, None
        if first and self._locate:
            plan = self._locate(region, self.space.rows(region), np.clip(node.plan, region.lower, region.upper))
        if plan is None and not self.by_capacity:
            plan = self.quadratic.minimise(node.plan, node.slope, limits, region.lower, region.upper)
        return outcome.plan if plan is None else np.clip(plan, region.lower, region.upper)

    def _anchor(self, node: Node) -> Point | None:
        """A point with a power flow, to retreat to from a plan that has none."""
        nearest = self.search.nearest
        return self.tangents.probe(node.region.lower) or (None if nearest is None else self.tangents.probe(nearest))

    def _summary(
        self, node: Node, outcome: Outcome, costs: list[Cut], limits: list[Cut], spots: dict[int, Spot], cutoff: float
    ) -> Node | None:
        better = [Cut(outcome.cost.slope, outcome.cost.offset - cutoff)] if np.isfinite(cutoff) else []
        region = self.space.tighten(node.region, [*better, *limits])
        if region is None:
            return None
        binding = outcome.limit_weights[: len(limits)] > 0
        kept = binding.copy()
        kept[np.flatnonzero(~binding)[-_SLACK_CUTS_KEPT:]] = True
        return replace(
            node,
            region=region,
            bound=max(node.bound, outcome.bound),
            plan=np.clip(node.plan, region.lower, region.upper),
            costs=[cut for cut, weight in zip(costs, outcome.cost_weights, strict=True) if weight > 0],
            limits=[cut for cut, keep in zip(limits, kept, strict=True) if keep],
            spots=tuple(dict.fromkeys(spot for place, spot in spots.items() if binding[place])),
        )
