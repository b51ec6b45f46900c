"""The loss is almost a quadratic in the plan. That model guides the search; no bound rests on it."""

import daqp
import numpy as np

from networks.arrays import Floats, Ints
from solvers.exact.region import stack
from solvers.exact.tangents import Cut, Point
from solvers.problem import HOURS_PER_YEAR, Problem

_FLATTEST = 1e-8  # curvature, relative to the steepest direction


class Quadratic:
    def __init__(self, problem: Problem, point: Point) -> None:
        current = np.conj(problem.power_flow.unit_mva / point.voltages[:, problem.node])
        resistance = (problem.transfer_impedance + problem.transfer_impedance.conj().T) / 2
        hessian = 2 * HOURS_PER_YEAR * (resistance * ((current.conj().T * problem.probability) @ current)).real
        values, vectors = np.linalg.eigh(hessian)
        values = np.maximum(values, max(_FLATTEST * values.max(), 1e-12))
        self.hessian: Floats = (vectors * values) @ vectors.T

    def minimise(self, centre: Floats, slope: Floats, limits: list[Cut], lower: Ints, upper: Ints) -> Floats | None:
        """The best plan by the model that has this slope at `centre`, or `None` if none is found."""
        free = np.flatnonzero(upper > lower)
        slopes, offsets = stack(limits, len(lower))
        size = np.abs(slopes[:, free]).max(axis=1, initial=0)
        rows = np.ascontiguousarray(slopes[size > 0][:, free] / size[size > 0, None])
        allowed = -(offsets + slopes @ lower)[size > 0] / size[size > 0]
        scale = self.hessian.diagonal().max()
        steps, _, flag, _ = daqp.solve(
            self.hessian[np.ix_(free, free)] / scale,
            (slope + self.hessian @ (lower - centre))[free] / scale,
            rows,
            np.r_[(upper - lower)[free], allowed + 1e-9],
            np.r_[np.zeros(len(free)), np.full(len(rows), -1e30)],
            np.zeros(len(free) + len(rows), dtype=np.intc),
        )
        if flag < 1 or not np.isfinite(steps).all():
            return None
        plan = lower.astype(np.float64)
        plan[free] += steps
        return np.clip(plan, lower, upper)

    def stiffness(self, directions: Floats, free: Ints) -> Floats:
        """For each row a: twice the least rise in loss when a @ plan moves by 1 and the `free` options adapt."""
        rows = directions[:, free]
        give = (rows * np.linalg.solve(self.hessian[np.ix_(free, free)], rows.T).T).sum(axis=1)
        return np.asarray(np.divide(1, give, out=np.zeros_like(give), where=give > 0))
