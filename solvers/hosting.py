"""The hosting capacity of each option alone: how far it can grow before a limit stops it."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from networks.arrays import Bools, Ints
from solvers.assess import Check, violations
from solvers.evaluation import evaluate
from solvers.linear import linear_limits
from solvers.problem import Problem

_GROWTH = 0.1  # between the sizes tried: voltage is not monotone in size, so a bisection over all could skip a limit
_FINE_STEPS = 1000  # until a feasible size is met, since their range can be narrow
_OPTIONS_AT_ONCE = 32


class Hosting(NamedTuple):
    option: int
    units: int | None  # None if no size meets the limits
    stopped_by: tuple[Check, ...]  # what one more unit breaks; empty at the size that the search assumes as a cap


def host_alone(problem: Problem, seconds: float = np.inf) -> Iterator[Hosting]:
    """Each answer holds in every state. Options that are not reached within `seconds` are left out."""
    deadline, upper = time.perf_counter() + seconds, linear_limits(problem).upper
    if problem.limits.max_sites == 0:
        upper = np.zeros_like(upper)
    for first in range(0, problem.n_options, _OPTIONS_AT_ONCE):
        if first and time.perf_counter() > deadline:
            return
        options = np.arange(first, min(first + _OPTIONS_AT_ONCE, problem.n_options))
        part = replace(
            problem,
            bus=problem.bus[options],
            turbine=problem.turbine[options],
            unit_mw=problem.unit_mw[options],
            output=problem.output[:, options],
        )
        for position, units in enumerate(_largest(part, upper[options]).tolist()):
            one_more = (units + 1) * (np.arange(len(options)) == position)
            yield Hosting(first + position, units if units >= 0 else None, violations(part, one_more))


def _largest(problem: Problem, upper: Ints) -> Ints:
    """Search in the few extreme states, and again in all of them wherever that answer does not hold."""
    directions = np.array([[1, 0], [1, -1], [1, 1], [1, -1e-3], [1e-3, -1], [-1, 1], [-1, 1e-3], [-1e-3, 1]])
    reach = directions[:, :1, None] * problem.output + (directions[:, 1:] * problem.load_level)[..., None]
    states = np.unique(reach.argmax(axis=1))
    extremes = replace(
        problem,
        output=problem.output[states],
        load_level=problem.load_level[states],
        probability=problem.probability[states],
    )
    options = np.arange(problem.n_options)
    units = _first_run_end(extremes, options, upper)
    wrong = options[(units >= 0) & ~_holds(problem, options, np.maximum(units, 0))]
    units[wrong] = _first_run_end(problem, wrong, upper[wrong])
    return units


def _first_run_end(problem: Problem, options: Ints, upper: Ints) -> Ints:
    """The end of the first run of feasible sizes, or -1. That run starts above 0 if the network needs the turbines."""
    good, bad = np.full(len(options), -1), upper + 1
    size = np.zeros_like(upper)
    while (open_ := (bad > upper) & (size <= upper)).any():
        holds = np.zeros_like(open_)
        holds[open_] = _holds(problem, options[open_], size[open_])
        good, bad = np.where(holds, size, good), np.where(open_ & ~holds & (good >= 0), size, bad)
        size += np.maximum(np.where(good >= 0, (size * _GROWTH).astype(np.int64), upper // _FINE_STEPS), 1)
    while (open_ := (good >= 0) & (bad - good > 1)).any():
        middle = (good + bad) // 2
        holds = np.zeros_like(open_)
        holds[open_] = _holds(problem, options[open_], middle[open_])
        good, bad = np.where(holds, middle, good), np.where(open_ & ~holds, middle, bad)
    return good


def _holds(problem: Problem, options: Ints, units: Ints) -> Bools:
    plans = units[:, None] * (options[:, None] == np.arange(problem.n_options))
    return np.asarray(evaluate(problem, plans)[1] == 0)
