"""`planner run`."""

import planner
from planner.cli.options import AsJson, Out, ScenarioName, Settings, overrides
from planner.cli.output import deliver


def run(scenario: ScenarioName, settings: Settings = None, as_json: AsJson = False, out: Out = None) -> None:
    """Run the study that a scenario names.

    Ctrl-C ends a search early, with the best plan so far.
    """
    changes = overrides(settings)
    deliver(lambda progress: planner.run(scenario, changes, progress=progress), as_json=as_json, out=out)
