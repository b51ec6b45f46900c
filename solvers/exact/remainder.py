"""Cuts that hold inside a region, from tangents that may not hold everywhere."""

import numpy as np

from solvers.exact import meshed, radial
from solvers.exact.region import Region, Space
from solvers.exact.tangents import Cut, Point, Tangent


class Remainder:
    def __init__(self, space: Space) -> None:
        problem, grid = space.problem, space.problem.grid
        self._bounds: radial.Radial | meshed.Meshed | None = None
        if grid.held_voltage.any():  # such a generator's reactive power is free, so nothing bounds its current
            return
        if radial.is_radial(grid):
            self._bounds = radial.Radial(problem, space.tree, space.subtrees)
        elif grid.n_free <= meshed.MAX_NODES:
            self._bounds = meshed.Meshed(problem, space.subtrees)

    def cut(self, tangent: Tangent, point: Point, region: Region) -> Cut | None:
        """The tangent at `point`, lowered until it holds for the region's feasible plans. `None` if it cannot be."""
        cut = tangent.cut
        if not np.isfinite(cut.offset):
            return None
        for doubt in tangent.doubts:
            error = self._bounds.error(doubt, point, region) if self._bounds else None
            if error is None or error.bend is None:
                return None
            bend = error.bend if cut.bend is None else cut.bend + error.bend
            cut = Cut(cut.slope - error.slope, cut.offset - error.offset, bend)
        return cut
