"""A long sweep on one process and on two, each as a whole command with its start-up."""

import json
from collections.abc import Iterator

from benchmarks.frame import Row, faster, run_planner

SWEEP = ("sweep", "rural41-published", "solver.seed=1:50:1", "siting.max_penetration=0.2,0.3")
SETTINGS = ("--set", "solver.method=ga", "--set", "siting.candidates=all", "--json")


def rows() -> Iterator[Row]:
    # In turn, and the quickest of three, since a shared machine's speed drifts over minutes.
    usages = [run_planner(*SWEEP, *SETTINGS, "--workers", str(workers)) for workers in (1, 2) * 3]
    one, two = min(usages[0::2]), min(usages[1::2])
    plans = [[point["plan"] for point in json.loads(usage.stdout)["points"]] for usage in (one, two)]
    if plans[0] != plans[1]:
        raise RuntimeError("The plans depend on the number of workers.")
    yield faster(f"A sweep of {len(plans[0])} points on two workers", two.seconds, "one", one.seconds, at_least=1.7)
