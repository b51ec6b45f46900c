"""Any study over a grid of values for any of its keys."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from planner.errors import Fault, InputError, refuse
from planner.jobs import Job, Outcome, Runner, explain
from planner.results import Result, SweepPoint, SweepResult
from planner.scenario.base import Draft, Scenario
from planner.scenario.loading import validate
from planner.scenario.overrides import MAX_SWEEP_POINTS, plain
from planner.studies import find_study


def run_sweep(
    draft: Draft, values: Mapping[str, Iterable[Any]], overrides: Mapping[str, Any], runner: Runner
) -> SweepResult:
    """Every point is validated and prepared before the first is computed."""
    grid = _grid(values)
    scenarios = _validate_all(draft, grid, overrides)
    study = find_study(scenarios[0].study)
    jobs = [
        Job(", ".join(f"{key}={value}" for key, value in point.items()), study.compute, study.prepare(scenario))
        for point, scenario in zip(grid, scenarios, strict=True)
    ]
    outcomes, stopped_early = runner.run(jobs)
    results = [outcome for outcome in outcomes.values() if isinstance(outcome, Result)]
    hashes = {name: digest for result in results for name, digest in result.input_hashes.items()}
    return SweepResult(
        **scenarios[0].stamp(hashes),
        warnings=(f"Interrupted at {len(outcomes)} of {len(grid)} points.",) * stopped_early,
        keys=tuple(values),
        points=tuple(_point(grid[number], outcome) for number, outcome in outcomes.items()),
        stopped_early=stopped_early,
    )


def _grid(values: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """With the last key changing fastest."""
    if not (isinstance(values, Mapping) and values):
        raise InputError(Fault("values", 'give each key its values, such as {"siting.max_sites": [1, 2, 3]}.'))
    axes = {key: _axis(given) for key, given in values.items()}
    refuse(Fault(key, "has no values to sweep. Give a list of them.") for key, axis in axes.items() if not axis)
    if "study" in axes:
        raise InputError(Fault("study", "cannot be swept. Run each study on its own."))
    if math.prod(map(len, axes.values())) > MAX_SWEEP_POINTS:
        raise InputError(Fault(", ".join(axes), f"that is over {MAX_SWEEP_POINTS:,} points. Use fewer values."))
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def _axis(given: object) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return []
    return [plain(value) for value in itertools.islice(given, MAX_SWEEP_POINTS + 1)]


def _validate_all(draft: Draft, grid: list[dict[str, Any]], overrides: Mapping[str, Any]) -> list[Scenario]:
    scenarios, faults = [], list[Fault]()
    for point in grid:
        try:
            scenarios.append(validate(draft, {**overrides, **point}))
        except InputError as error:
            faults += error.faults
    refuse(faults)
    return scenarios


def _point(values: dict[str, Any], outcome: Outcome) -> SweepPoint:
    if isinstance(outcome, Result):
        return SweepPoint(values=values, result=outcome)
    return SweepPoint(values=values, result=None, error=explain(outcome))
