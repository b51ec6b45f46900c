"""What is asked of a siting solver."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from networks.arrays import Complexes, Floats, Ints
from networks.grid import Grid
from networks.powerflow import PowerFlow

HOURS_PER_YEAR = 8760.0
COLLAPSE_PU = 0.5  # no plan counts as feasible below this, whatever the limits allow


class ProblemError(ValueError):
    """The chosen method cannot take this problem. The message gives the way out."""


@dataclass(frozen=True)
class Limits:
    """`None` is no limit."""

    v_min_pu: float = 0.95
    v_max_pu: float = 1.05
    max_loading_percent: float = 100.0
    max_reverse_mw: float | None = None  # at each substation
    max_mw_per_bus: float | None = None
    max_sites: int | None = None
    max_penetration: float | None = None  # mean wind output over peak load

    @property
    def v_floor_pu(self) -> float:
        return max(self.v_min_pu, COLLAPSE_PU)


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose a whole number of units for each option: one turbine type at one candidate bus.

    A plan is an integer array over the options.
    """

    grid: Grid
    bus: Ints  # (option,) pandapower index of a supplied bus
    turbine: Ints  # (option,) number of the turbine type
    unit_mw: Floats  # (option,) rating of one unit
    output: Floats  # (state, option) fraction of the rating
    load_level: Floats  # (state,) fraction of peak load
    probability: Floats  # (state,) sums to 1; limits hold in states of zero probability too
    limits: Limits = Limits()
    objective: Literal["losses", "capacity"] = "losses"
    mvar_per_mw: float = 0.0  # reactive power that turbines inject; negative absorbs

    @property
    def n_options(self) -> int:
        return len(self.bus)

    @cached_property
    def node(self) -> Ints:
        return np.array([self.grid.node_of_bus[int(bus)] for bus in self.bus], dtype=np.int64)

    @cached_property
    def mean_mw(self) -> Floats:
        """Mean output of one unit of each option: its capacity factor times its rating."""
        return np.asarray(self.probability @ self.output * self.unit_mw)

    @cached_property
    def transfer_impedance(self) -> Complexes:
        """(option, option): the voltage that a unit current at one adds at the other."""
        return self.grid.impedance(self.node)[self.node]

    @cached_property
    def power_flow(self) -> PowerFlow:
        unit_mva = np.asarray(self.output * self.unit_mw * complex(1, self.mvar_per_mw))
        return PowerFlow(self.grid, self.node, unit_mva, self.load_level)
