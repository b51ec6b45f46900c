"""The solvers' arrays in the user's terms: buses, turbine names and states."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from networks.arrays import Ints
from planner.siting.inputs import SitingInputs
from planner.siting.recheck import element_loadings
from planner.siting.result import (
    BranchLoading,
    BusVoltage,
    LimitCheck,
    NextUnit,
    Placement,
    Site,
    State,
    TurbineSummary,
)
from solvers.assess import Assessment, Check, next_unit, violations
from solvers.problem import HOURS_PER_YEAR, Problem


def rounded_mw(product: float) -> float:
    """3 × 1.1 MW reads 3.3, not 3.3000000000000003."""
    return round(float(product), 9)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


@dataclass(frozen=True)
class Translator:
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
                **self.option(option),
                units=int(plan[option]),
                mw=rounded_mw(plan[option] * self.problem.unit_mw[option]),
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
        excess = None if check.holds or check.value is None or check.allowed is None else check.value - check.allowed
        more = {"state": state, "binds": binds, "excess": excess and abs(excess)}
        return LimitCheck.model_validate(check._asdict() | more)

    def violations(self, plan: Ints) -> tuple[LimitCheck, ...]:
        return tuple(map(self.check, violations(self.problem, plan)))

    def next_units(self, plan: Ints) -> Iterator[NextUnit]:
        for option, loss_change_mwh, checks in next_unit(self.problem, plan):
            broken = tuple(map(self.check, checks))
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
