"""A set of plans, as the search tree divides them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from networks.arrays import Floats, Ints
from networks.topology import supply_tree
from solvers.exact.tangents import Cut
from solvers.linear import LinearLimits
from solvers.problem import Problem

_SLIP = 1e-7  # of a unit: rounding must never tighten a box


class SiteGroup(NamedTuple):
    """At most `most` of these sites, which are neighbours in the network, are used."""

    sites: Ints
    most: int


@dataclass(frozen=True, eq=False)
class Region:
    lower: Ints
    upper: Ints
    groups: tuple[SiteGroup, ...] = ()
    sums: Mapping[int, tuple[int, int]] = field(default_factory=dict)  # row of `Space.subtrees` to its range of units

    @property
    def log_size(self) -> float:
        return float(np.log1p(self.upper - self.lower).sum())

    def box(self) -> Ints:
        """Every plan in the box, whatever the groups and sums say."""
        free = np.flatnonzero(self.upper > self.lower)
        if not len(free):
            return self.lower[None]
        steps = np.indices(tuple((self.upper - self.lower + 1)[free])).reshape(len(free), -1)
        plans = np.tile(self.lower, (steps.shape[1], 1))
        plans[:, free] += steps.T
        return plans


class Space:
    """All plans within the linear limits, laid out along the network so that regions are compact in it."""

    def __init__(self, problem: Problem, linear: LinearLimits) -> None:
        self.problem, self.linear = problem, linear
        self.limits = [Cut(row, -allowed) for row, allowed in zip(linear.rows, linear.allowed, strict=True)]
        tree = supply_tree(problem.grid)
        position = tree.first[problem.node]
        self.order = np.lexsort((position, problem.turbine))
        self._sites = np.array(list(dict.fromkeys(linear.site[np.argsort(position, kind="stable")].tolist())))
        # The flow in a branch follows the number of units beyond it, so those sums are what the loss feels.
        along = np.sort(position)
        stretches = np.unique(np.searchsorted(along, np.column_stack([tree.first, tree.last])), axis=0)
        first, last = stretches[stretches[:, 1] - stretches[:, 0] > 1].T
        beyond = (position >= along[first, None]) & (position <= along[last - 1, None])
        self.subtrees = np.vstack([beyond, np.ones(problem.n_options)]).astype(np.float64)

    def everything(self) -> Region:
        group = SiteGroup(self._sites, self.linear.max_sites)
        return Region(np.zeros_like(self.linear.upper), self.linear.upper, (group,))

    def rows(self, region: Region) -> list[Cut]:
        """Linear limits that every plan of the region meets."""
        rows = list(self.limits)
        if region.groups:
            cap_mw = self.linear.by_site(region.upper * self.problem.unit_mw)
            if self.problem.limits.max_mw_per_bus is not None:
                cap_mw = np.minimum(cap_mw, self.problem.limits.max_mw_per_bus)
            share = np.where(region.upper > 0, self.problem.unit_mw / np.maximum(cap_mw, 1e-12)[self.linear.site], 0)
            rows += [Cut(share * self.members(group), -group.most - _SLIP) for group in region.groups]
        for index, (low, high) in region.sums.items():
            rows += [Cut(self.subtrees[index], -high), Cut(-self.subtrees[index], low)]
        return rows

    def members(self, group: SiteGroup) -> Floats:
        """1 for each option at a site of the group."""
        inside = np.zeros(self.linear.n_sites)
        inside[group.sites] = 1
        return inside[self.linear.site]

    def tighten(self, region: Region, cuts: list[Cut]) -> Region | None:
        """Shrink the box to what the groups, the rows and `cuts` leave of it. `None` if they leave nothing."""
        lower, upper, groups = region.lower, region.upper, []
        for sites, most in region.groups:
            used = self.linear.by_site(lower)[sites] > 0
            if used.sum() > most:
                return None
            rest = SiteGroup(sites[~used & (self.linear.by_site(upper)[sites] > 0)], most - int(used.sum()))
            if rest.most == 0:
                upper = np.where(self.members(rest), 0, upper)
            elif rest.most < len(rest.sites):
                groups.append(rest)
        region = replace(region, upper=upper, groups=tuple(groups))
        slopes, offsets = stack([*self.rows(region), *cuts], len(lower))
        room = -offsets - np.minimum(slopes * lower, slopes * upper).sum(axis=1)
        size = np.abs(slopes)
        room += _SLIP * size.max(axis=1)
        if (room < 0).any():
            return None
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            steps = np.floor(room[:, None] / size)
        up, down = (np.where(side, steps, np.inf).min(axis=0, initial=2.0**32) for side in (slopes > 0, slopes < 0))
        lower, upper = np.maximum(lower, upper - down.astype(np.int64)), np.minimum(upper, lower + up.astype(np.int64))
        return None if (lower > upper).any() else replace(region, lower=lower, upper=upper)

    def plans(self, region: Region, cuts: list[Cut]) -> Ints:
        """The plans of a small region that are within the linear limits and `cuts`."""
        plans = region.box()
        slopes, offsets = stack([*self.rows(region), *cuts], plans.shape[1])
        plans = plans[(plans @ slopes.T + offsets <= _SLIP * np.abs(slopes).max(axis=1)).all(axis=1)]
        return plans[self.linear.admits(plans)]

    def roundings(self, plan: Floats) -> Ints:
        """Whole plans near a fractional one. Carrying fractions along the feeder keeps its branch flows."""
        carried = np.floor(np.cumsum(plan[self.order]) + np.array([[1e-6], [0.25], [0.5], [0.75]]))
        plans = np.empty_like(carried)
        plans[:, self.order] = np.diff(carried, prepend=0)
        whole = np.vstack([plans, np.floor(plan + 1e-6), np.round(plan)]).astype(np.int64)
        return whole[self.linear.admits(whole)]


def stack(cuts: list[Cut], n_options: int) -> tuple[Floats, Floats]:
    """Slopes (cut, option) and offsets."""
    return np.array([cut.slope for cut in cuts]).reshape(-1, n_options), np.array([cut.offset for cut in cuts])
