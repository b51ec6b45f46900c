"""How often each wind speed occurs at a site, whatever that was read from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from networks.arrays import Floats
from planner.series.samples import from_series, sand_point_m_s
from planner.wind.section import M_S_PER_UNIT, WindSection
from planner.wind.turbines import MAX_SPEED_M_S, Turbine

SAND_POINT_HEIGHT_M = 10.0
# Long-term means outside this range are rare enough, at any height, that a wrong unit is the likelier cause.
PLAUSIBLE_MEAN_M_S = (2.0, 12.0)


@dataclass(frozen=True, eq=False)
class Climate:
    probability_below: Callable[[Floats], Floats]  # of speeds in m/s
    height_m: float | None
    shear_exponent: float
    hashes: dict[str, str]
    warnings: tuple[str, ...]

    def hub_factor(self, turbine: Turbine) -> float:
        """Speed at the hub over speed at `height_m`, by the power law. 1 unless both heights are known."""
        if self.height_m is None or turbine.hub_height_m is None:
            return 1.0
        return float((turbine.hub_height_m / self.height_m) ** self.shear_exponent)

    def height_warnings(self, turbines: Sequence[Turbine]) -> Iterator[str]:
        for number, turbine in enumerate(turbines):
            heights = {"wind.height_m": self.height_m, f"turbines.{number}.hub_height_m": turbine.hub_height_m}
            if missing := [key for key, height in heights.items() if height is None]:
                yield f"Wind speeds are not scaled to the hub height of {turbine.name}. Set {' and '.join(missing)}."


def load_climate(section: WindSection, series: object) -> Climate:
    """From the section's distribution or built-in year, or else from the series."""
    to_m_s, height_m = M_S_PER_UNIT[section.unit], section.height_m
    hashes: dict[str, str] = {}
    warnings: list[str] = []
    below: Callable[[Floats], Floats]
    if section.distribution:
        below = section.distribution.probability_below
    else:
        samples = sand_point_m_s() if section.builtin else from_series(series, "wind")
        below, hashes = _empirical(samples.values), samples.hashes
        warnings += samples.warnings
        if storms := np.count_nonzero(samples.values * to_m_s > MAX_SPEED_M_S):
            warnings.append(f"{storms} wind speeds are above {MAX_SPEED_M_S:g} m/s. Mark missing values as NaN.")
        if section.unit != "m/s":  # the unit may have been written for the data that the series replaces
            warnings.append(f"The wind series is read in {section.unit}, as wind.unit says.")
    if section.builtin:
        height_m = height_m or SAND_POINT_HEIGHT_M
        if height_m != SAND_POINT_HEIGHT_M:
            warnings.append(f"sand-point holds for {SAND_POINT_HEIGHT_M:g} m, but wind.height_m says {height_m:g} m.")
    warnings += _unit_warnings(below, section.unit)
    return Climate(lambda m_s: below(m_s / to_m_s), height_m, section.shear_exponent, hashes, tuple(warnings))


def _empirical(speeds: Floats) -> Callable[[Floats], Floats]:
    # Rounded records sit on bin edges, and must not slip to the bin below through a conversion's last digit.
    ordered = np.sort(speeds) * (1 + 1e-9)
    return lambda speed: np.searchsorted(ordered, speed) / len(ordered)


def _unit_warnings(probability_below: Callable[[Floats], Floats], unit: str) -> Iterator[str]:
    step = 0.02
    mean = step * float(np.sum(1 - probability_below(np.arange(step / 2, 200, step))))
    low, high = PLAUSIBLE_MEAN_M_S
    plausible = [name for name, to_m_s in M_S_PER_UNIT.items() if low <= mean * to_m_s <= high]
    if unit not in plausible:
        hint = f" It would be plausible in {' or '.join(plausible)}." if plausible else ""
        extreme = "high" if mean * M_S_PER_UNIT[unit] > high else "low"
        yield f"The mean wind speed, {mean:.1f} {unit}, is implausibly {extreme}: check wind.unit.{hint}"
