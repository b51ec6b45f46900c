"""From the wind and the load of a scenario to the states of the search and the hours of the back-test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.load.levels import LoadLevels, load_levels
from planner.load.section import LoadSection
from planner.series.align import Coincident, coincident
from planner.series.record import TimeSeries
from planner.siting.states import Hours, States, cross, joint
from planner.wind.climate import Wind
from planner.wind.states import WindStates, record_output, wind_states
from planner.wind.turbines import Turbine
from solvers.problem import HOURS_PER_YEAR

ENOUGH = 0.9  # of a year, or of a series: with less, the rest is worth a warning
_SCALED = "Annual figures take the whole year to be like them."


@dataclass(frozen=True, eq=False)
class Conditions:
    """The record of a site, from which states can be made for any model of its wind."""

    turbines: Sequence[Turbine]
    speed_factors: Sequence[float]  # for each site
    levels: LoadLevels
    hours: Hours | None  # None without any series
    warnings: tuple[str, ...]

    def are_joint(self, wind: Wind, *, wanted: bool) -> bool:
        return wanted and wind.model is None and self.hours is not None and self.hours.times is not None

    def states(self, wind: Wind, *, joint_wanted: bool) -> States:
        by_speed = wind_states(wind, self.turbines, self.speed_factors)
        if self.hours is None or not self.are_joint(wind, wanted=joint_wanted):
            return cross(by_speed, self.levels)
        # The load may peak or dip while no wind is on record, and any wind could have blown then.
        level, seen = self.levels.level[[0, -1]], self.hours.load.level
        unseen = level[(level < seen.min()) | (level > seen.max())]
        ends = np.unique([pick(by_speed.output, axis=0) for pick in (np.argmin, np.argmax)])
        guards = cross(WindStates(by_speed.output[ends], np.zeros(len(ends))), LoadLevels(unseen, 0 * unseen))
        return joint(self.hours).guarded(guards)


def conditions(
    wind: Wind,
    load: TimeSeries | None,
    section: LoadSection,
    turbines: Sequence[Turbine],
    speed_factors: Sequence[float],
) -> Conditions:
    found = Conditions(turbines, speed_factors, load_levels(section, load), None, ())
    record = wind.record
    if record is None:
        if load is None:
            return found
        level, row = np.unique(load.values / load.values.max(), return_inverse=True)
        every_level = LoadLevels(level, np.bincount(row, load.weights).astype(float))
        hours = Hours(wind_states(wind, turbines, speed_factors), every_level, float(load.hours.sum()), "load")
        return replace(found, hours=hours, warnings=tuple(_short(load)))

    output = record_output(wind, turbines, speed_factors)
    both = None if load is None else coincident(record, load)
    if load is not None and isinstance(both, Coincident):
        share = both.hours / float(both.hours.sum())
        levels = LoadLevels(both.load_mw / load.values.max(), share)
        dated = load.calendar == "dated"
        hours = Hours(WindStates(output[both.wind_rows], share), levels, both.hours.sum(), "both", both.times, dated)
        return replace(found, hours=hours, warnings=(*both.warnings, *_overlap(hours.total_h, record, load)))

    distinct, row = np.unique(output, axis=0, return_inverse=True)
    every_output = WindStates(distinct, np.bincount(row.ravel(), record.weights).astype(float))
    warnings = [*_short(record)]
    if load is not None:
        warnings += [*_short(load), f"{both} Wind and load are taken as independent."]
    hours = Hours(every_output, found.levels, float(record.hours.sum()), "wind")
    return replace(found, hours=hours, warnings=tuple(warnings))


def _short(series: TimeSeries) -> Iterator[str]:
    if (covered_h := series.hours.sum()) < ENOUGH * HOURS_PER_YEAR:
        yield f"The {series.quantity} series covers only {covered_h:,.0f} hours. {_SCALED}"


def _overlap(common_h: float, wind: TimeSeries, load: TimeSeries) -> Iterator[str]:
    wind_h, load_h = wind.hours.sum(), load.hours.sum()
    if common_h < ENOUGH * max(wind_h, load_h):
        yield (
            f"The wind ({wind_h:,.0f} hours) and the load ({load_h:,.0f}) have {common_h:,.0f} hours in common. Joint"
            " states and the back-test use only those; siting.joint_states = false makes states from the whole of each."
        )
    if common_h < ENOUGH * HOURS_PER_YEAR:
        yield f"Wind and load are known together for only {common_h:,.0f} hours. {_SCALED}"
