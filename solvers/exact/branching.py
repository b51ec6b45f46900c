"""How a region is divided. The parts always cover it, so the choice affects speed alone."""

from dataclasses import replace

import numpy as np

from networks.arrays import Floats
from solvers.exact.quadratic import Quadratic
from solvers.exact.region import Region, SiteGroup, Space
from solvers.exact.relaxation import Node

_WHOLE = 1e-4  # of a unit


def divide(node: Node, space: Space, quadratic: Quadratic, cutoff: float) -> list[Region]:
    if parts := _by_sites(node, space, quadratic):
        return parts
    if node.looseness < np.inf and node.looseness <= (cutoff - node.bound) / 2:
        parts = _by_fraction(node, space, quadratic)
    return parts or _by_width(node, space)


def _by_sites(node: Node, space: Space, quadratic: Quadratic) -> list[Region]:
    """Halve the group whose spread over too many sites gains most, and share out its sites in every way."""
    region, units = node.region, space.linear.by_site(node.plan)
    crowded = [group for group in region.groups if np.count_nonzero(units[group.sites] > _WHOLE) > group.most]
    if not crowded:
        return []

    def gain(group: SiteGroup) -> float:
        shift = node.plan * space.members(group)
        shift[shift.argmax()] -= shift.sum()
        return float(shift @ quadratic.hessian @ shift)

    group = max(crowded, key=gain)
    others = tuple(other for other in region.groups if other is not group)
    mass = np.cumsum(np.sqrt(np.where(units > _WHOLE, units, 0))[group.sites])
    middles = np.flatnonzero(mass == mass[np.abs(mass - mass[-1] / 2).argmin()])
    first, second = np.split(group.sites, [min(middles[len(middles) // 2] + 1, len(mass) - 1)])
    shares = range(max(0, group.most - len(second)), min(group.most, len(first)) + 1)
    return [replace(region, groups=(*others, SiteGroup(first, k), SiteGroup(second, group.most - k))) for k in shares]


def _by_fraction(node: Node, space: Space, quadratic: Quadratic) -> list[Region]:
    """Make whole the count, of one option or of all beyond a branch, whose rounding costs most."""
    region, n = node.region, len(node.plan)
    ranges = np.column_stack([space.subtrees @ region.lower, space.subtrees @ region.upper])
    for index, (low, high) in region.sums.items():
        ranges[index] = max(low, ranges[index, 0]), min(high, ranges[index, 1])
    counts = np.r_[node.plan, np.clip(space.subtrees @ node.plan, *ranges.T)]
    fraction = np.abs(counts - np.round(counts))
    broken = np.flatnonzero(fraction > _WHOLE)
    if not len(broken):
        return []
    directions: Floats = np.array([space.subtrees[i - n] if i >= n else np.arange(n) == i for i in broken], dtype=float)
    stiffness = quadratic.stiffness(directions, np.flatnonzero(region.upper > region.lower))
    choice = int(broken[(stiffness * fraction[broken] * (1 - fraction[broken])).argmax()])
    below = int(counts[choice])
    if choice < n:
        return _split(region, choice, below)
    low, high = map(int, ranges[choice - n])
    return [replace(region, sums={**region.sums, choice - n: part}) for part in ((low, below), (below + 1, high))]


def _by_width(node: Node, space: Space) -> list[Region]:
    """Narrow the option that moves the voltages most: that is what keeps the cuts loose."""
    region, problem = node.region, space.problem
    width = region.upper - region.lower
    effect = np.sqrt(np.abs(problem.transfer_impedance.diagonal()) + 1e-12) * problem.unit_mw
    inside = np.minimum(node.plan - region.lower, region.upper - node.plan)
    option = int((effect * (width + 4 * inside)).argmax())
    low, high = region.lower[option] + width[option] / 4, region.upper[option] - width[option] / 4
    return _split(region, option, int(np.clip(node.plan[option], low, high)))


def _split(region: Region, option: int, below: int) -> list[Region]:
    upper, lower = region.upper.copy(), region.lower.copy()
    upper[option], lower[option] = below, below + 1
    return [replace(region, upper=upper), replace(region, lower=lower)]
