"""The wind as a short list of states, each with an output for every turbine type."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from networks.arrays import Floats
from planner.wind.climate import Climate, load_climate
from planner.wind.section import WindSection
from planner.wind.turbines import CURVE_KEYS, Turbine


@dataclass(frozen=True, eq=False)
class WindStates:
    output: Floats  # (state, turbine type) fraction of the rating
    probability: Floats
    hashes: dict[str, str]
    warnings: tuple[str, ...]


def wind_states(section: WindSection, turbines: Sequence[Turbine], series: object = None) -> WindStates:
    if section.states is None:
        climate = load_climate(section, series)
        warnings = (*climate.warnings, *climate.height_warnings(turbines))
        return WindStates(*_bin_speeds(climate, turbines), climate.hashes, warnings)
    output, probability = np.array(section.states).T
    given = section.model_fields_set.union(*(turbine.model_fields_set for turbine in turbines))
    unused = [key for key in ("unit", "height_m", "shear_exponent", *CURVE_KEYS, "hub_height_m") if key in given]
    warnings = (
        (f"wind.states gives the output itself, so these have no effect: {', '.join(unused)}.",) if unused else ()
    )
    return WindStates(np.tile(output[:, None], len(turbines)), probability / probability.sum(), {}, warnings)


def _bin_speeds(climate: Climate, turbines: Sequence[Turbine]) -> tuple[Floats, Floats]:
    """Bins of 1 m/s at the hub, with the output at their middle. Bins of equal output are merged.

    Hubs at different heights put their edges at different measured speeds. Cutting at all of them leaves each type
    with the very bins, and so the capacity factor, that it would have alone.
    """
    factors = [climate.hub_factor(turbine) for turbine in turbines]
    hub_edges = np.arange(1, math.ceil(max(turbine.cut_out_m_s or 0 for turbine in turbines)) + 1)
    edges = np.unique([hub_edges / factor for factor in factors])
    probability = np.diff(climate.probability_below(edges), prepend=0, append=1).clip(min=0)
    inside = np.append(edges - np.diff(edges, prepend=0) / 2, edges[-1] + 1)
    output = np.column_stack(
        [turbine.output(np.floor(inside * factor) + 0.5) for turbine, factor in zip(turbines, factors, strict=True)]
    )
    distinct, state_of_bin = np.unique(output, axis=0, return_inverse=True)
    return distinct, np.bincount(state_of_bin.ravel(), weights=probability).astype(float)
