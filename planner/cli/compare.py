"""`planner compare`."""

from typing import Annotated

import typer

import planner
from planner.cli.options import AsJson, Out, ScenarioName, Settings, Workers, overrides
from planner.cli.output import deliver


def compare(
    scenario: ScenarioName,
    solvers: Annotated[
        str, typer.Option(metavar="A,B", help="Any of minlp, minlp-full, ga, greedy and exhaustive.")
    ] = "minlp,ga,greedy",
    seeds: Annotated[int, typer.Option(metavar="N", help="Number of runs of the genetic algorithm.")] = 10,
    settings: Settings = None,
    workers: Workers = 1,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Set siting solvers side by side."""
    changes = overrides(settings)
    deliver(
        lambda progress: planner.compare(
            scenario, changes, solvers=solvers, seeds=seeds, workers=workers, progress=progress
        ),
        as_json=as_json,
        out=out,
    )
