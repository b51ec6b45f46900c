"""From the solvers' arrays to a result in the user's terms: buses, turbine names and states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from networks.arrays import Ints
from networks.reference import Generator, with_turbines
from planner.siting.back_test import back_test, replay
from planner.siting.inputs import SitingInputs
from planner.siting.recheck import Opinion, element_loadings, recheck
from planner.siting.result import (
    Alternative,
    BackTest,
    BranchLoading,
    BusVoltage,
    LimitCheck,
    NextUnit,
    Placement,
    SearchStep,
    Site,
    SitingResult,
    State,
    TurbineSummary,
)
from solvers.assess import Assessment, Check, assess, next_unit
from solvers.problem import HOURS_PER_YEAR, Problem
from solvers.solution import Solution

NOTABLE_ERROR = 0.02  # of the estimate against the back-test

_ENDINGS = {
    "time limit": "The search ran out of time. Raise solver.time_limit_s to let it finish.",
    "interrupted": "The search was interrupted, so this is what it had found by then.",
}


def describe(inputs: SitingInputs, problem: Problem, solution: Solution, solver: str | None) -> SitingResult:
    """`solver` is None for a plan that the user gave, which is reported whether or not it meets the limits."""
    words = _Translator(inputs, problem)
    nothing = np.zeros(problem.n_options, dtype=np.int64)
    subject = next(plan for plan in (solution.plan, solution.nearest, nothing) if plan is not None)
    base, found = assess(problem, nothing), assess(problem, subject)
    if (hours := inputs.hours) is not None:
        sound = (other for other in solution.runners_up if replay(inputs, hours, problem, other.plan).holds)
        solution = replace(solution, runners_up=tuple(sound))
    others = [(other.plan, assess(problem, other.plan)) for other in solution.runners_up]
    opinion, *other_opinions = recheck(inputs.network, problem, [(subject, found), *others])
    solution = _heed(solution, opinion, keep_plan=solver is None)
    has_plan = solution.plan is not None

    plan = words.plan(subject) if has_plan else ()
    next_units = tuple(words.next_units(subject)) if has_plan and found.feasible else ()
    binding = _binding(next_units, problem.objective)
    checks = tuple(words.check(check, binds=check.limit in binding) for check in found.checks)
    generators = (Generator(p.bus, p.turbine, p.mw, p.mw * problem.mvar_per_mw) for p in plan)
    tested = back_test(inputs, problem, subject, found.loss_mwh)
    return SitingResult(
        **inputs.stamp,
        **_search_fields(solution),
        warnings=(*inputs.warnings, *_warnings(solution, found, tested)),
        objective=problem.objective,
        plan=plan,
        installed_mw=_mw(found.installed_mw) if has_plan else 0.0,
        annual_loss_mwh=found.loss_mwh if has_plan else None,
        base_loss_mwh=base.loss_mwh,
        solver=solver,
        seed=inputs.solver.seed if solver else None,
        state_count=len(problem.probability),
        joint_states=inputs.modelled.joint,
        wind_model=inputs.modelled.wind_model,
        peak_load_mw=problem.grid.peak_load_mw,
        candidates=inputs.candidates,
        turbines=tuple(words.turbines()),
        sites=tuple(words.sites()),
        checks=checks,
        violations=tuple(check for check in checks if not check.holds),
        nearest_plan=None if has_plan else words.plan(subject),
        next_units=next_units,
        alternatives=tuple(
            Alternative(
                plan=words.plan(other.plan), installed_mw=_mw(other.installed_mw), annual_loss_mwh=other.loss_mwh
            )
            for other, second in zip(solution.runners_up, other_opinions, strict=True)
            if second.recheck.agrees
        ),
        voltages=tuple(words.voltages(base, found if has_plan else None)),
        loadings=tuple(words.loadings(base, found if has_plan else None)),
        recheck=opinion.recheck if opinion.recheck.states else None,
        back_test=tested,
        network=with_turbines(inputs.network.net, generators),
    )


def _heed(solution: Solution, opinion: Opinion, *, keep_plan: bool) -> Solution:
    """Withdraw each claim that pandapower does not confirm."""
    if opinion.recheck.agrees:
        return solution
    note = "pandapower's power flow does not confirm these figures, so nothing is claimed as proven. See `recheck`."
    doubted = replace(solution, bound=None, gap=None, notes=(*solution.notes, note))
    if solution.status == "infeasible":
        return doubted if keep_plan and opinion.breaks_limit else replace(doubted, status="unknown")
    if opinion.breaks_limit or solution.plan is None:
        return replace(doubted, status="unknown", plan=solution.plan if keep_plan else None)
    return replace(doubted, status="feasible")


def _search_fields(solution: Solution) -> dict[str, Any]:
    return {
        "status": solution.status,
        "bound": solution.bound,
        "gap": solution.gap,
        "ending": solution.ending,
        "solve_seconds": solution.seconds,
        "evaluations": solution.evaluations,
        "history": tuple(SearchStep(**step._asdict()) for step in solution.history),
    }


def _binding(next_units: tuple[NextUnit, ...], objective: str) -> set[str]:
    """The limits that forbid a further unit which would improve the objective."""
    wanted = (unit for unit in next_units if objective == "capacity" or (unit.loss_change_mwh or 0) < 0)
    return {check.limit for unit in wanted for check in unit.violations}


def _warnings(solution: Solution, found: Assessment, tested: BackTest | None) -> Iterator[str]:
    yield from solution.notes
    if solution.ending in _ENDINGS and solution.status != "optimal":
        yield _ENDINGS[solution.ending]
    if found.loss_mwh is None:
        yield "The power flow has no solution in some states. Check the units of the loads, lines and turbines."
    if tested and tested.estimate_error and abs(tested.estimate_error) > NOTABLE_ERROR:
        side = "above" if tested.estimate_error > 0 else "below"
        yield (
            f"The states put the loss {abs(tested.estimate_error):.1%} {side}"
            " that of the back-test, so they describe this record poorly. Quote the back-tested loss."
        )


def _mw(product: float) -> float:
    """3 × 1.1 MW reads 3.3, not 3.3000000000000003."""
    return round(float(product), 9)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


@dataclass(frozen=True)
class _Translator:
    inputs: SitingInputs
    problem: Problem

    def option(self, option: int) -> dict[str, Any]:
        return {
            "bus": int(self.problem.bus[option]),
            "turbine": self.inputs.turbines[self.problem.turbine[option]].name,
        }

    def plan(self, plan: Ints) -> tuple[Placement, ...]:
        return tuple(
            Placement(
                **self.option(option), units=int(plan[option]), mw=_mw(plan[option] * self.problem.unit_mw[option])
            )
            for option in np.flatnonzero(plan).tolist()
        )

    def state(self, state: int) -> State:
        states, names = self.inputs.states, [turbine.name for turbine in self.inputs.turbines]
        output = dict(zip(names, states.output[state, 0].tolist(), strict=True))
        calm = bool(states.output[state].max() <= 0)
        return State(
            load_level=states.load_level[state], output=output, probability=states.probability[state], calm=calm
        )

    def check(self, check: Check, *, binds: bool = False) -> LimitCheck:
        state = None if check.state is None else self.state(check.state)
        return LimitCheck.model_validate(check._asdict() | {"state": state, "binds": binds})

    def next_units(self, plan: Ints) -> Iterator[NextUnit]:
        for option, loss_change_mwh, violations in next_unit(self.problem, plan):
            broken = tuple(map(self.check, violations))
            yield NextUnit(**self.option(option), loss_change_mwh=loss_change_mwh, violations=broken)

    def turbines(self) -> Iterator[TurbineSummary]:
        for turbine, factor in zip(self.inputs.turbines, self.inputs.states.capacity_factors[0], strict=True):
            energy = HOURS_PER_YEAR * factor * turbine.rated_mw
            yield TurbineSummary(
                name=turbine.name, rated_mw=turbine.rated_mw, capacity_factor=factor, annual_energy_mwh=energy
            )

    def sites(self) -> Iterator[Site]:
        inputs, names = self.inputs, [turbine.name for turbine in self.inputs.turbines]
        factors, by_site = inputs.siting.speed_factor_of_bus, inputs.states.capacity_factors
        for bus in np.unique(self.problem.bus).tolist() if factors else ():
            own = dict(zip(names, by_site[inputs.site_of_bus.get(bus, 0)].tolist(), strict=True))
            yield Site(bus=bus, wind_speed_factor=factors.get(bus, 1.0), capacity_factors=own)

    def voltages(self, base: Assessment, found: Assessment | None) -> Iterator[BusVoltage]:
        for bus, node in sorted(self.problem.grid.node_of_bus.items()):
            yield BusVoltage(
                bus=bus,
                base_min_pu=_finite(base.vm_pu[:, node].min()),
                base_max_pu=_finite(base.vm_pu[:, node].max()),
                min_pu=_finite(found.vm_pu[:, node].min()) if found else None,
                max_pu=_finite(found.vm_pu[:, node].max()) if found else None,
            )

    def loadings(self, base: Assessment, found: Assessment | None) -> Iterator[BranchLoading]:
        grid = self.problem.grid
        after = element_loadings(grid, found.loading_percent.max(axis=0)) if found else {}
        for (element, index), percent in element_loadings(grid, base.loading_percent.max(axis=0)).items():
            with_plan = _finite(after.get((element, index), np.nan))
            yield BranchLoading(element=element, index=index, base_max_percent=_finite(percent), max_percent=with_plan)
