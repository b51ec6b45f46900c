"""Combinations of wind and load: the few that a search sees, and all those of the record."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from networks.arrays import Floats, Ints
from planner.errors import Fault, InputError
from planner.load.levels import LoadLevels
from planner.series.clusters import cluster
from planner.wind.states import WindStates

if TYPE_CHECKING:
    import pandas as pd

MAX_STATES = 100_000
JOINT_CLUSTERS = 240


@dataclass(frozen=True, eq=False)
class States:
    output: Floats  # (state, site, turbine type) fraction of the rating. Site 0 has the wind as it is given
    load_level: Floats
    probability: Floats

    @property
    def capacity_factors(self) -> Floats:
        """(site, turbine type)."""
        return np.tensordot(self.probability, self.output, 1)

    def guarded(self, extra: "States") -> "States":
        """With those of `extra` that are new, at no probability: limits must hold there, but they add no loss."""
        n = len(self.probability)
        output, level = np.concatenate([self.output, extra.output]), np.append(self.load_level, extra.load_level)
        first = np.unique(np.column_stack([level, output.reshape(len(level), -1)]), axis=0, return_index=True)[1]
        kept = np.append(np.arange(n), np.sort(first[first >= n]))
        return States(output[kept], level[kept], np.append(self.probability, np.zeros(len(kept) - n)))


@dataclass(frozen=True, eq=False)
class Hours:
    """The record that a back-test runs through.

    With `times`, row `i` of the wind goes with row `i` of the load. Without, each row of the one goes with each of
    the other, for its share of the time.
    """

    wind: WindStates
    load: LoadLevels
    total_h: float
    basis: Literal["both", "wind", "load"]  # as in `BackTest`
    times: "pd.DatetimeIndex | None" = None
    dated: bool = False  # whether the year of `times` is real

    def __len__(self) -> int:
        return len(self.wind.probability) * (len(self.load.probability) if self.times is None else 1)

    def cases(self, rows: Ints) -> States:
        if self.times is not None:
            return States(self.wind.output[rows], self.load.level[rows], self.wind.probability[rows])
        wind, load = np.divmod(rows, len(self.load.probability))
        probability = self.wind.probability[wind] * self.load.probability[load]
        return States(self.wind.output[wind], self.load.level[load], probability)


def cross(wind: WindStates, load: LoadLevels) -> States:
    """Every wind state with every load level, taken as independent."""
    n_wind, n_load = len(wind.probability), len(load.probability)
    if n_wind * n_load > MAX_STATES:
        count = f"{n_wind:,} wind states and {n_load:,} load levels make over {MAX_STATES:,} states"
        raise InputError(Fault("wind.states" if n_wind > n_load else "load.levels", f"{count}. Merge similar ones."))
    return States(
        output=np.repeat(wind.output, n_load, axis=0),
        load_level=np.tile(load.level, n_wind),
        probability=np.outer(wind.probability, load.probability).ravel(),
    )


def joint(hours: Hours) -> States:
    """Clusters of the hours, which carry the loss, and the hours at the corners of the record, where limits bind."""
    output, level = hours.wind.output, hours.load.level
    # However many sites and types there are, together they count for as much as the load.
    scale = np.sqrt(output[0].size)
    points = np.column_stack([level, output.reshape(len(level), -1) / scale])
    means, probability = cluster(points, hours.wind.probability, JOINT_CLUSTERS)
    clusters = States((means[:, 1:] * scale).reshape(-1, *output.shape[1:]), means[:, 0], probability)
    corners = [_corners(level, by_type) for by_type in output.mean(axis=1).T]
    return clusters.guarded(hours.cases(np.unique(np.concatenate(corners))))


def _corners(level: Floats, output: Floats) -> Ints:
    """The rows at the corners of the smallest convex polygon that holds them all."""
    try:
        return np.asarray(ConvexHull(np.column_stack([level, output])).vertices, dtype=np.int64)
    except QhullError:  # they lie on one line
        return np.lexsort((level, output))[[0, -1]]
