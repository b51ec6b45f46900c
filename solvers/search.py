"""What all solvers share while they run: the clock, the plans met so far and the bound."""

import bisect
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from networks.arrays import Floats, Ints
from solvers.evaluation import evaluate
from solvers.linear import linear_limits
from solvers.problem import Problem
from solvers.solution import Ending, Ranked, Solution, Status, Step

RUNNERS_UP = 5
_BATCH_NODE_CASES = 8_000_000  # about a tenth of a second between looks at the clock
_CACHE_BYTES = 200e6
_REPORT_EVERY_S = 0.5


@dataclass(frozen=True)
class Settings:
    gap: float = 1e-4
    time_limit_s: float = 300.0
    seed: int = 0
    population: int = 60
    generations: int = 200


class Stopped(Exception):
    """Unwinds a solver. The search keeps what was found."""


class Search:
    """A solver is a function of this. It offers plans to `evaluate` and proofs to `prove`.

    Inside the solvers the objective is a *cost* to minimise: the loss, or the installed MW with its sign turned.
    """

    def __init__(self, problem: Problem, settings: Settings, progress: Callable[[Step], None] | None = None) -> None:
        self._started = time.perf_counter()
        self.problem, self.settings = problem, settings
        self.linear = linear_limits(problem)
        self.batch_size = max(1, _BATCH_NODE_CASES // (len(problem.probability) * problem.grid.n_nodes))
        self.bound = -np.inf  # infinite once no feasible plan can exist
        self.interrupted = False
        self.notes: list[str] = []
        self._ranked: list[Ranked] = []
        self._nearest: tuple[float, Ints | None] = (np.inf, None)
        self._cache: dict[bytes, tuple[float, float]] = {}
        self._evaluations = 0
        self._history: list[Step] = []
        self._progress, self._reported = progress, 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self.settings.time_limit_s - self.seconds

    @property
    def best(self) -> Ranked | None:
        return self._ranked[0] if self._ranked else None

    @property
    def best_plans(self) -> list[Ints]:
        """The best feasible plan and its runners-up."""
        return [ranked.plan for ranked in self._ranked]

    @property
    def nearest(self) -> Ints | None:
        """The best feasible plan, or else the one that oversteps the limits least."""
        return self.best.plan if self.best else self._nearest[1]

    @property
    def cost(self) -> float:
        return self.rank(self.best.loss_mwh, self.best.installed_mw)[0] if self.best else np.inf

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)

    def rank(self, loss_mwh: float, installed_mw: float) -> tuple[float, float]:
        """Sort key among feasible plans: the cost, then what breaks ties."""
        if self.problem.objective == "capacity":
            return -round(installed_mw, 9), loss_mwh
        return loss_mwh, installed_mw

    def ranks(self, plans: Ints) -> list[tuple[float, float, float]]:
        """Evaluate plans, and give sort keys that put feasibility first."""
        loss, excess = self.evaluate(plans)
        figures = zip(excess.tolist(), loss.tolist(), (plans @ self.problem.unit_mw).tolist(), strict=True)
        return [(over, *self.rank(loss_mwh, mw)) for over, loss_mwh, mw in figures]

    def check(self) -> None:
        """Raise `Stopped` when time is up or the user has pressed Ctrl-C."""
        if self.interrupted or self.seconds_left <= 0:
            raise Stopped
        if self._progress and self.seconds > self._reported + _REPORT_EVERY_S:
            self._reported = self.seconds
            self._progress(self._step())

    def evaluate(self, plans: Ints) -> tuple[Floats, Floats]:
        """Loss and excess of plans within the linear limits. A plan goes through the power flow once."""
        if len(self._cache) * (200 + 8 * self.problem.n_options) > _CACHE_BYTES:
            self._cache.clear()
        keys = [plan.tobytes() for plan in plans]
        new = list({key: row for row, key in enumerate(keys) if key not in self._cache}.values())
        for first in range(0, len(new), self.batch_size):
            rows = new[first : first + self.batch_size]
            loss, excess = self.evaluate_new(plans[rows])
            self._cache.update(zip((keys[row] for row in rows), zip(loss, excess, strict=True), strict=True))
        known = np.array([self._cache[key] for key in keys]).reshape(-1, 2)
        return known[:, 0], known[:, 1]

    def evaluate_new(self, plans: Ints) -> tuple[Floats, Floats]:
        """As `evaluate`, without the cache, for at most `batch_size` plans."""
        if self._evaluations:  # even the shortest time limit gets one answer
            self.check()
        loss, excess = evaluate(self.problem, plans)
        self._evaluations += len(plans)
        if excess.min() < self._nearest[0]:
            self._nearest = excess.min(), plans[excess.argmin()].copy()
        feasible = np.flatnonzero(excess == 0)
        mw, before = plans[feasible] @ self.problem.unit_mw, self.cost
        keys = (loss[feasible], -mw.round(9)) if self.problem.objective == "capacity" else (mw, loss[feasible])
        for i in np.lexsort(keys)[: RUNNERS_UP + 1]:
            self._remember(Ranked(plans[feasible[i]].copy(), float(loss[feasible[i]]), float(mw[i])))
        if self.cost < before:
            self._history.append(self._step())
        return loss, excess

    def prove(self, bound: float) -> None:
        """Record that no feasible plan costs less than `bound`, unless it has been evaluated."""
        self.bound = max(self.bound, min(bound, self.cost))
        last = self._history[-1] if self._history else None
        if last is None or last.bound is None or self.seconds > 1.2 * last.seconds:
            self._history.append(self._step())

    def solution(self, ending: Ending) -> Solution:
        last = self._step()
        status: Status
        if self.best:
            status = "optimal" if self.gap <= self.settings.gap else "feasible"
        else:
            status = "infeasible" if self.bound == np.inf else "unknown"
        return Solution(
            status=status,
            ending=ending,
            plan=self.best.plan if self.best else None,
            bound=last.bound,
            gap=self.gap if np.isfinite(self.gap) else None,
            seconds=last.seconds,
            evaluations=self._evaluations,
            history=(*self._history, last),
            runners_up=tuple(self._ranked[1:]),
            nearest=None if self.best else self.nearest,
            notes=tuple(self.notes),
        )

    def _remember(self, found: Ranked) -> None:
        place = bisect.bisect(self._ranked, self.rank(*found[1:]), key=lambda other: self.rank(*other[1:]))
        if place <= RUNNERS_UP and not any(np.array_equal(found.plan, other.plan) for other in self._ranked):
            self._ranked.insert(place, found)
            del self._ranked[RUNNERS_UP + 1 :]

    def _step(self) -> Step:
        sign = -1 if self.problem.objective == "capacity" else 1
        costs = (self.cost, min(self.bound, self.cost))
        best, bound = (sign * float(cost) + 0.0 if np.isfinite(cost) else None for cost in costs)
        return Step(self.seconds, self._evaluations, best, bound)


def relative_gap(cost: float, bound: float) -> float:
    if not (np.isfinite(cost) and np.isfinite(bound)):
        return np.inf
    if bound >= cost:
        return 0.0
    return float((cost - bound) / abs(cost)) if cost else np.inf
