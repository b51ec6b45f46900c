"""Twenty simulated seconds of the island, with and without support and without wind."""

import planner
from benchmarks.frame import Row, at_most, timed


def rows() -> list[Row]:
    seconds, result = timed(lambda: planner.run("cartwright-load-step"), 3)
    if [response.end_s for response in result.cases.values()] != [20] * 3:
        raise RuntimeError("A case did not run to its end.")
    return [at_most("`cartwright-load-step`: 20 s in each of three cases", seconds, 10, "s")]
