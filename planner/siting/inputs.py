"""From a siting scenario to the problem that a solver takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from networks.arrays import Floats
from planner.errors import Fault, InputError
from planner.load.levels import LoadLevels, load_levels
from planner.network import Network, load_network
from planner.siting.section import SitingScenario, SitingSection, SolverSection
from planner.wind.states import WindStates, wind_states
from planner.wind.turbines import Turbine
from solvers.problem import Problem

MAX_STATES = 100_000


@dataclass(frozen=True, eq=False)
class States:
    """Combinations of wind and load."""

    output: Floats  # (state, turbine type) fraction of the rating
    load_level: Floats
    probability: Floats

    @property
    def capacity_factors(self) -> Floats:
        return self.probability @ self.output


@dataclass(frozen=True, eq=False)
class SitingInputs:
    """All that the computation needs, with no reference to a file."""

    network: Network
    states: States
    turbines: tuple[Turbine, ...]
    candidates: tuple[int, ...]
    siting: SitingSection
    solver: SolverSection
    stamp: dict[str, Any]
    warnings: tuple[str, ...]


def prepare(scenario: SitingScenario) -> SitingInputs:
    supplied = scenario.draft.supplied
    network = load_network(scenario.network, scenario.draft)
    wind = wind_states(scenario.wind, scenario.turbines, supplied.get("wind"))
    load = load_levels(scenario.load, supplied.get("load"))
    states = cross(wind, load)
    candidates = _candidates(scenario.siting, network)
    return SitingInputs(
        network=network,
        states=states,
        turbines=scenario.turbines,
        candidates=candidates,
        siting=scenario.siting,
        solver=scenario.solver,
        stamp=scenario.stamp(network.hashes | wind.hashes | load.hashes),
        warnings=(*network.grid.notes, *wind.warnings, *load.warnings, *_warnings(scenario, network, states)),
    )


def cross(wind: WindStates, load: LoadLevels) -> States:
    """Every wind state with every load level, taken as independent."""
    n_wind, n_load = len(wind.probability), len(load.probability)
    if n_wind * n_load > MAX_STATES:
        count = f"{n_wind:,} wind states and {n_load:,} load levels make over {MAX_STATES:,} states"
        raise InputError(Fault("wind.states" if n_wind > n_load else "load.levels", f"{count}. Merge similar ones."))
    return States(
        output=np.repeat(wind.output, n_load, axis=0),
        load_level=np.tile(load.level, n_wind),
        probability=np.outer(wind.probability, load.probability).ravel(),
    )


def build_problem(inputs: SitingInputs, buses: Sequence[int] | None = None) -> Problem:
    """An option for each turbine type at each of the buses, which are the candidates unless given."""
    buses = inputs.candidates if buses is None else buses
    turbine = np.tile(np.arange(len(inputs.turbines)), len(buses))
    return Problem(
        grid=inputs.network.grid,
        bus=np.repeat(np.array(buses, dtype=np.int64), len(inputs.turbines)),
        turbine=turbine,
        unit_mw=np.array([kind.rated_mw for kind in inputs.turbines])[turbine],
        output=np.ascontiguousarray(inputs.states.output[:, turbine]),
        load_level=inputs.states.load_level,
        probability=inputs.states.probability,
        limits=inputs.siting.limits,
        objective=inputs.siting.objective,
        mvar_per_mw=inputs.siting.mvar_per_mw,
    )


def _candidates(siting: SitingSection, network: Network) -> tuple[int, ...]:
    """Sorted, so that no answer depends on the order in which they were typed."""
    if siting.candidates == "all":
        return tuple(sorted(bus for bus in network.grid.node_of_bus if not network.is_slack(bus)))
    return tuple(sorted(siting.candidates))


def _warnings(scenario: SitingScenario, network: Network, states: States) -> Iterator[str]:
    siting = scenario.siting
    if {"wind", "load"} <= scenario.draft.supplied.keys():
        yield "The wind and load series are taken as independent: any correlation between them is left out."
    for turbine, factor in zip(scenario.turbines, states.capacity_factors, strict=True):
        if factor < 0.01:
            yield f"{turbine.name} has a capacity factor of only {factor:.2%}. Check the wind and its power curve."
    if siting.candidates != "all":
        for bus in filter(network.is_slack, siting.candidates):
            yield f"Candidate {bus} is a slack bus: turbines there change no loss or voltage in the network."
    if siting.max_penetration is not None and siting.max_penetration > 2:
        yield f"siting.max_penetration is a fraction, so {siting.max_penetration:g} is that many times the peak load."
    if siting.max_loading_percent <= 2:
        yield f"siting.max_loading_percent is in percent, so it allows {siting.max_loading_percent:g}% of a rating."
    if siting.mvar_per_mw:
        does, other = (
            ("inject", "negative one absorbs") if siting.mvar_per_mw > 0 else ("absorb", "positive one injects")
        )
        yield (
            f"At a power factor of {siting.power_factor:g}, turbines {does} {abs(siting.mvar_per_mw):.3f} Mvar"
            f" for each MW; a {other}."
        )
