"""Turbine types: the [[turbines]] tables."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator

from networks.arrays import Floats
from planner.errors import Fault
from planner.scenario.schema import NonNegative, Positive, Section

MAX_SPEED_M_S = 100.0
MAX_RATED_MW = 1000.0
CURVE_KEYS = ("cut_in_m_s", "rated_m_s", "cut_out_m_s")

Speed = Annotated[NonNegative, Field(le=MAX_SPEED_M_S)]
Height = Annotated[Positive, Field(ge=1, le=500)]


class Turbine(Section):
    name: Annotated[str, Field(min_length=1)]
    rated_mw: Annotated[Positive, Field(ge=1e-6, le=MAX_RATED_MW)]
    cut_in_m_s: Speed | None = None
    rated_m_s: Speed | None = None
    cut_out_m_s: Speed | None = None
    hub_height_m: Height | None = None

    @classmethod
    def key_faults(cls, table: Mapping[str, Any]) -> Iterator[Fault]:
        if table.keys() & set(CURVE_KEYS):
            message = f"is missing. A power curve takes {', '.join(CURVE_KEYS)}."
            yield from (Fault(key, message) for key in CURVE_KEYS if key not in table)

    @field_validator("rated_m_s", "cut_out_m_s")
    @classmethod
    def _check_order(cls, speed: float, info: ValidationInfo) -> float:
        for key in CURVE_KEYS:
            if (lower := info.data.get(key)) is not None and speed <= lower:
                raise ValueError(f"{speed:g} is not above {key} = {lower:g}. Make {' < '.join(CURVE_KEYS)}.")
        return speed

    def output(self, hub_speed_m_s: Floats) -> Floats:
        """Fraction of the rating: linear from cut-in to rated speed, and nothing from cut-out."""
        cut_in, rated, cut_out = (getattr(self, key) for key in CURVE_KEYS)
        return np.where(hub_speed_m_s < cut_out, np.interp(hub_speed_m_s, [cut_in, rated], [0, 1]), 0)


def _check_list(turbines: object) -> object:
    if not (isinstance(turbines, list) and turbines):
        raise ValueError("give each turbine type its own [[turbines]] table, with double brackets.")
    return turbines


def _check_names(turbines: tuple[Turbine, ...]) -> tuple[Turbine, ...]:
    name, count = Counter(turbine.name for turbine in turbines).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} types have the name {name!r}. Give each its own.")
    return turbines


Turbines = Annotated[tuple[Turbine, ...], BeforeValidator(_check_list), AfterValidator(_check_names)]
