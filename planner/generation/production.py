"""Each unit's expected energy, by the equivalent load duration curve.

A unit's energy is the area that it takes off that curve: the unserved energy of the units before it, less the
unserved energy once it has joined them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from networks.arrays import Floats
from planner.generation.net_load import NetLoad
from planner.generation.outages import OutageTable, growing_tables
from planner.generation.units import Unit

_LOST_IN_SUM = 1e-18  # a probability that cannot change an energy


@dataclass(frozen=True, eq=False)
class Production:
    units: tuple[Unit, ...]
    energy_mwh: Floats  # of all `count` units of each entry
    eue_mwh: float

    @property
    def costs(self) -> list[float | None]:
        return [
            None if unit.cost_per_mwh is None else unit.cost_per_mwh * energy
            for unit, energy in zip(self.units, self.energy_mwh.tolist(), strict=True)
        ]

    @property
    def cost(self) -> float | None:
        """None unless every unit has a cost."""
        known = [cost for cost in self.costs if cost is not None]
        return sum(known) if len(known) == len(self.units) else None


def dispatch(units: Sequence[Unit], *loads: NetLoad) -> list[Production]:
    """The production against each load, with the units loaded in the order given: see `merit_order`."""
    unserved = np.array([_unserved_mwh(table, loads) for table in growing_tables(units)])
    return [Production(tuple(units), np.maximum(-np.diff(column), 0), float(column[-1])) for column in unserved.T]


def _unserved_mwh(table: OutageTable, loads: Sequence[NetLoad]) -> list[float]:
    """Summed over the rows of the table, which for a large fleet is far less work than over the hours."""
    rows = np.flatnonzero(table.probability > _LOST_IN_SUM)[::-1]
    available_mw, probability = table.installed_mw - table.grid.step_mw * rows, table.probability[rows]
    return [float(load.curve.energy_above_mwh(available_mw) @ probability) for load in loads]
