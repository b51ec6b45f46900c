"""The [wind] section."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from planner.errors import Fault, InputError
from planner.scenario.base import Draft
from planner.scenario.schema import Fraction, ProbabilityTable, Section, one_of
from planner.series.samples import from_series
from planner.wind.distributions import Distribution
from planner.wind.turbines import CURVE_KEYS, Height

M_S_PER_UNIT = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}


class WindSection(Section):
    alternatives = ("distribution", "builtin", "states")

    distribution: Distribution | None = None
    builtin: Annotated[str, one_of(["sand-point"])] | None = None
    states: ProbabilityTable[Fraction] | None = None
    unit: Annotated[str, one_of(M_S_PER_UNIT)] = "m/s"
    height_m: Height | None = None
    shear_exponent: Fraction = 1 / 7

    @classmethod
    def key_faults(cls, table: Mapping[str, Any]) -> Iterator[Fault]:
        yield from super().key_faults(table)
        if "builtin" in table and table.get("unit", "m/s") != "m/s":
            yield Fault("unit", "the built-in wind is in m/s. Remove this key, or add --set wind.unit=none.")


def wind_faults(draft: Draft) -> Iterator[Fault]:
    """Faults between the wind and the turbines, and in a series given in memory."""
    if "wind" in draft.supplied:
        try:
            from_series(draft.supplied["wind"], "wind")
        except InputError as error:
            yield from error.faults
    turbines = draft.data.get("turbines")
    has_speeds = "wind" in draft.supplied or draft.table("wind").keys() & {"distribution", "builtin"}
    if has_speeds and isinstance(turbines, list):
        for number, turbine in enumerate(turbines):
            if isinstance(turbine, dict) and not turbine.keys() & set(CURVE_KEYS):
                yield Fault(f"turbines.{number}", f"wind speeds need a power curve. Add {', '.join(CURVE_KEYS)}.")
