"""The siting study: find the best plan."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from planner.errors import Fault, InputError
from planner.siting.describe import describe
from planner.siting.inputs import SitingInputs, build_problem, prepare
from planner.siting.result import SitingResult
from planner.siting.section import SitingScenario, siting_faults
from planner.studies import Progress, Study
from solvers.problem import ProblemError
from solvers.registry import solve
from solvers.solution import Step


def compute(inputs: SitingInputs, progress: Progress | None = None) -> SitingResult:
    problem, method = build_problem(inputs), inputs.solver.method

    def report(step: Step) -> None:
        if progress:
            progress(_step_text(step, method, "MW" if problem.objective == "capacity" else "MWh"))

    with _refusals():
        solution = solve(problem, method, inputs.solver.settings, report)
    return describe(inputs, problem, solution, method)


def pyomo_model(inputs: SitingInputs) -> Any:
    from solvers.model import build_model  # Pyomo is slow to import

    with _refusals():
        return build_model(build_problem(inputs))


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise InputError(Fault("solver.method", str(error))) from None


def _step_text(step: Step, method: str, unit: str) -> str:
    best = "no feasible plan yet" if step.best is None else f"best {step.best:,.6g} {unit}"
    bound = "" if step.bound is None else f", bound {step.bound:,.6g} {unit}"
    return f"{method}: {step.seconds:.0f} s, {step.evaluations:,} plans, {best}{bound}"


STUDY = Study(scenario=SitingScenario, check=siting_faults, prepare=prepare, compute=compute)
