"""The [wind] section."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, StrictBool

from planner.errors import Fault
from planner.scenario.schema import Fraction, Number, ProbabilityTable, one_of
from planner.series.source import SeriesSource
from planner.series.units import M_S_PER_UNIT
from planner.wind.distributions import Distribution
from planner.wind.fit import FIT_FAMILIES
from planner.wind.turbine_section import Height

EMPIRICAL = "empirical"
WindModel = Annotated[str, one_of(tuple(dict.fromkeys((EMPIRICAL, "auto", *FIT_FAMILIES))))]


class WindSection(SeriesSource):
    alternatives = ("distribution", "file", "builtin", "states")

    distribution: Distribution | None = None
    builtin: Annotated[str, one_of(["sand-point"])] | None = None
    states: ProbabilityTable[Fraction] | None = None
    unit: Annotated[str, one_of(M_S_PER_UNIT)] | None = None  # a file's own, or else m/s
    height_m: Height | None = None
    shear_exponent: Fraction = 1 / 7
    fit: WindModel = EMPIRICAL
    density_correction: StrictBool = False
    air_density_kg_m3: Annotated[Number, Field(ge=0.5, le=1.7)] | None = None

    @classmethod
    def key_faults(cls, table: Mapping[str, Any]) -> Iterator[Fault]:
        yield from super().key_faults(table)
        if "builtin" in table and table.get("unit", "m/s") != "m/s":
            yield Fault("unit", "the built-in wind is in m/s. Remove this key, or add --set wind.unit=none.")
