"""Reliability of Bus 4 and of a large feeder, synthetic years, and the Markov model against the hours themselves."""

from collections.abc import Iterator
from functools import partial

import pandapower as pp

import planner
from benchmarks.frame import Row, at_most, timed
from benchmarks.power_flow import radial_network
from planner.series.source import sand_point
from planner.wind.synthetic.generator import fit_generator
from planner.wind.synthetic.section import MODELS, SyntheticOptions

SIMULATED_YEARS = 200_000


def rows() -> Iterator[Row]:
    for operation in ("radial", "meshed"):
        seconds, _ = timed(partial(planner.run, planner.load_scenario("rbts4", {"reliability.operation": operation})))
        yield at_most(f"Bus 4, {operation}", seconds, 0.1, "s")
    scenario = planner.load_scenario("rbts4-wind", {"reliability.simulation": None})
    yield at_most("Ranking 38 load points under four wind models", timed(partial(planner.run, scenario), 3)[0], 5, "s")
    net, line = radial_network(2000), {"failure_rate_per_km_yr": 0.065, "repair_h": 5, "switching_h": 1}
    for device, lines in (("fuse", net.line.index[9::10]), ("DS", net.line.index[::3])):
        pp.create_switches(net, net.line.from_bus[lines].to_numpy(), lines, "l", type=device)
    large = {"study": "reliability", "reliability": {"line": line}}
    yield at_most("A radial feeder of 2,000 buses", timed(lambda: planner.run(large, network=net), 3)[0], 5, "s")
    for model, name in MODELS.items():
        generator = fit_generator(sand_point(), SyntheticOptions(model=model))
        yield at_most(f"100 synthetic years, {name}", timed(partial(generator.series, 100, 0), 3)[0], 2, "s")
    changes = {"reliability.operation": "radial", "reliability.simulation.years": SIMULATED_YEARS}
    result = planner.run(scenario, changes | {"reliability.standby.wind_models": None})
    for run, what in zip(result.simulation[1:], ("of its assumptions", "hour by hour"), strict=True):
        parts = [
            f"{key.upper()} {getattr(result, key) / mean - 1:+.1%} ± {getattr(run, f'{key}_standard_error') / mean:.1%}"
            for key in ("saifi", "saidi")
            for mean in [getattr(run, key)]
        ]
        yield Row(f"`rbts4-wind`, radial: the model against a simulation {what}", ", ".join(parts))
