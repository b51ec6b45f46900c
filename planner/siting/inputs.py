"""From a siting scenario to the problem that a solver takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from networks.arrays import Ints
from planner.errors import Fault, refuse
from planner.load.series import load_series, load_warnings
from planner.network import Network, load_network
from planner.siting.conditions import Conditions, conditions
from planner.siting.section import SitingScenario, SitingSection, SolverSection
from planner.siting.states import Hours, States
from planner.wind.climate import Wind, load_wind
from planner.wind.section import EMPIRICAL
from planner.wind.turbines import Turbine, load_turbines
from solvers.problem import Problem


class Modelled(NamedTuple):
    """The states that one model of the wind gives."""

    states: States
    wind_model: str | None  # "empirical" or a family; None for `wind.states`
    joint: bool


@dataclass(frozen=True, eq=False)
class SitingInputs:
    """All that the computation needs, with no reference to a file."""

    network: Network
    modelled: Modelled
    hours: Hours | None  # for the back-test
    turbines: tuple[Turbine, ...]
    candidates: tuple[int, ...]
    site_of_bus: dict[int, int]  # in the states; any other bus is site 0
    siting: SitingSection
    solver: SolverSection
    stamp: dict[str, Any]
    warnings: tuple[str, ...]
    rivals: dict[str, Modelled] = field(default_factory=dict)  # by the names in `siting.wind_models`

    @property
    def states(self) -> States:
        return self.modelled.states

    def guarded(self, extra: States) -> "SitingInputs":
        """With further states in which the limits must hold."""
        return replace(self, modelled=self.modelled._replace(states=self.states.guarded(extra)))


def prepare(scenario: SitingScenario) -> SitingInputs:
    draft, siting = scenario.draft, scenario.siting
    network = load_network(scenario.network, draft)
    wind, load = load_wind(scenario.wind, draft), load_series(scenario.load, draft)
    turbines = load_turbines(scenario.turbines)
    factors = list(dict.fromkeys([1.0, *sorted(siting.speed_factor_of_bus.values())]))
    site = conditions(wind, load, scenario.load, turbines, factors)
    modelled = _modelled(wind, site, siting)
    others = {name: load_wind(scenario.wind.model_copy(update={"fit": name}), draft) for name in siting.wind_models}
    warnings = [*network.grid.notes, *wind.warnings(turbines), *load_warnings(scenario.load, load), *site.warnings]
    warnings += [warning for other in others.values() if other.model for warning in other.model.warnings]
    warnings += _warnings(scenario, network, turbines, modelled.states)
    hashes = network.hashes | wind.hashes | ({} if load is None else load.hashes)
    return SitingInputs(
        network=network,
        modelled=modelled,
        hours=site.hours,
        turbines=turbines,
        candidates=_candidates(siting, network),
        site_of_bus={bus: factors.index(factor) for bus, factor in siting.speed_factor_of_bus.items()},
        siting=siting,
        solver=scenario.solver,
        stamp=scenario.stamp(hashes | {name: sha for turbine in turbines for name, sha in turbine.hashes.items()}),
        warnings=tuple(dict.fromkeys(warnings)),
        rivals={name: _modelled(other, site, siting) for name, other in others.items()},
    )


def build_problem(inputs: SitingInputs, buses: Sequence[int] | None = None) -> Problem:
    """An option for each turbine type at each of the buses, which are the candidates unless given."""
    buses = inputs.candidates if buses is None else buses
    turbine = np.tile(np.arange(len(inputs.turbines)), len(buses))
    stateless = Problem(
        grid=inputs.network.grid,
        bus=np.repeat(np.array(buses, dtype=np.int64), len(inputs.turbines)),
        turbine=turbine,
        unit_mw=np.array([kind.rated_mw for kind in inputs.turbines])[turbine],
        output=np.empty((0, len(turbine))),
        load_level=np.empty(0),
        probability=np.empty(0),
        limits=inputs.siting.limits,
        objective=inputs.siting.objective,
        mvar_per_mw=inputs.siting.mvar_per_mw,
    )
    return with_states(stateless, inputs, inputs.states)


def with_states(problem: Problem, inputs: SitingInputs, states: States) -> Problem:
    site = np.array([inputs.site_of_bus.get(bus, 0) for bus in problem.bus.tolist()], dtype=np.int64)
    output = np.ascontiguousarray(states.output[:, site, problem.turbine])
    return replace(problem, output=output, load_level=states.load_level, probability=states.probability)


def with_options(problem: Problem, options: Ints) -> Problem:
    kept = {name: getattr(problem, name)[..., options] for name in ("bus", "turbine", "unit_mw", "output")}
    return replace(problem, **kept)


def _modelled(wind: Wind, site: Conditions, siting: SitingSection) -> Modelled:
    states = site.states(wind, joint_wanted=siting.joint_states)
    refuse(
        Fault(f"turbines.{number}", "uses more energy than it makes in this wind. Check wind.unit and the heights.")
        for number in np.flatnonzero(states.capacity_factors.min(axis=0) < 0)
    )
    name = wind.model.name if wind.model else EMPIRICAL if wind.record else None
    if wind.section.distribution:
        name = wind.section.distribution.family
    return Modelled(states, name, site.are_joint(wind, wanted=siting.joint_states))


def _candidates(siting: SitingSection, network: Network) -> tuple[int, ...]:
    """Sorted, so that no answer depends on the order in which they were typed."""
    if siting.candidates == "all":
        return tuple(sorted(bus for bus in network.grid.node_of_bus if not network.is_slack(bus)))
    return tuple(sorted(siting.candidates))


def _warnings(scenario: SitingScenario, network: Network, turbines: Sequence[Turbine], states: States) -> Iterator[str]:
    siting = scenario.siting
    if scenario.load.peak_mw is not None:
        yield f"load.peak_mw has no effect in siting: the network's peak is {network.grid.peak_load_mw:g} MW."
    for bus in sorted(siting.speed_factor_of_bus.keys() - set(_candidates(siting, network))):
        yield f"Bus {bus} has a wind speed factor, but is not in siting.candidates."
    for turbine, factor in zip(turbines, states.capacity_factors[0], strict=True):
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
