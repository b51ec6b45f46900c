"""A plan put through every hour of the record."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from networks.arrays import Floats, Ints
from networks.powerflow import Flows
from planner.siting.inputs import SitingInputs, with_options, with_states
from planner.siting.result import BackTest, BrokenLimit
from planner.siting.states import Hours, States
from solvers.evaluation import NETWORK_LIMITS, TOLERANCE, excesses
from solvers.problem import HOURS_PER_YEAR, Problem

LIMITS = (*NETWORK_LIMITS, "power_flow")
_BATCH = 500_000  # node-hours at once, so that memory does not grow with the record


@dataclass(frozen=True, eq=False)
class Replay:
    hours: Hours
    share: Floats  # of the time, for each case of `hours`
    flows: Flows
    excess: Floats  # (limit of LIMITS, case): above TOLERANCE where it is broken, and NaN where that is unknown

    @property
    def loss_mwh(self) -> float | None:
        """In a year like the record. None if some hour has no power-flow solution."""
        loss = HOURS_PER_YEAR * float(self.share @ self.flows.loss_mw)
        return None if np.isnan(loss) else loss

    @property
    def holds(self) -> bool:
        return not (self.excess > TOLERANCE).any()

    def broken_h(self, limits: int | slice = slice(None)) -> float:
        broken = np.atleast_2d(self.excess[limits] > TOLERANCE).any(axis=0)
        return round(self.hours.total_h * float(self.share[broken].sum()), 6)

    def worst(self) -> Iterator[tuple[int, int]]:
        """Each limit that is broken, with the case in which it is broken most."""
        for limit, excess in enumerate(self.excess):
            if (excess > TOLERANCE).any():
                yield limit, int(np.nanargmax(excess))

    def worst_states(self) -> States:
        return self.hours.cases(np.array([case for _, case in self.worst()], dtype=np.int64))


def replay(inputs: SitingInputs, hours: Hours, problem: Problem, plan: Ints) -> Replay:
    built = np.flatnonzero(plan)
    only_built = with_options(problem, built)
    size = max(1, _BATCH // problem.grid.n_nodes)
    readings, shares = [], []
    for first in range(0, len(hours), size):
        cases = hours.cases(np.arange(first, min(first + size, len(hours))))
        readings.append(np.array(with_states(only_built, inputs, cases).power_flow.run(plan[None, built]))[:, 0])
        shares.append(cases.probability)
    flows = Flows(*np.concatenate(readings, axis=1))
    return Replay(hours, np.concatenate(shares), flows, np.vstack([excesses(problem, flows), np.isnan(flows.loss_mw)]))


def with_worst_hours(inputs: SitingInputs, problem: Problem, plan: Ints) -> tuple[SitingInputs, Problem]:
    """With a state for each hour in which the plan breaks a limit most, so that it is judged there too."""
    if inputs.hours is None:
        return inputs, problem
    inputs = inputs.guarded(replay(inputs, inputs.hours, problem, plan).worst_states())
    return inputs, with_states(problem, inputs, inputs.states)


def back_test(inputs: SitingInputs, problem: Problem, plan: Ints, estimate_mwh: float | None) -> BackTest | None:
    """None where there is no series."""
    if inputs.hours is None:
        return None
    found, base = (replay(inputs, inputs.hours, problem, units) for units in (plan, 0 * plan))
    loss_mwh = found.loss_mwh
    return BackTest(
        basis=inputs.hours.basis,
        hours=round(inputs.hours.total_h, 6),
        annual_loss_mwh=loss_mwh,
        base_loss_mwh=base.loss_mwh,
        estimate_error=estimate_mwh / loss_mwh - 1 if loss_mwh and estimate_mwh is not None else None,
        violation_hours=found.broken_h(),
        base_violation_hours=base.broken_h(),
        violations=tuple(_broken(found, limit, case) for limit, case in found.worst()),
    )


def _broken(found: Replay, limit: int, case: int) -> BrokenLimit:
    times = found.hours.times
    return BrokenLimit(
        limit=LIMITS[limit],
        hours=found.broken_h(limit),
        worst=float(found.flows[1:][limit][case]) if limit < len(NETWORK_LIMITS) else None,
        time=times[case].isoformat() if times is not None and found.hours.dated else None,
    )
