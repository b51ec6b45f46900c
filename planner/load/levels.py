"""The load as a short list of levels."""

from dataclasses import dataclass

import numpy as np

from networks.arrays import Floats
from planner.load.section import BUILTIN_LEVELS, LoadSection
from planner.series.samples import from_series

SERIES_BANDS = 10


@dataclass(frozen=True, eq=False)
class LoadLevels:
    level: Floats  # fraction of peak
    probability: Floats
    hashes: dict[str, str]
    warnings: tuple[str, ...]


def load_levels(section: LoadSection, series: object = None) -> LoadLevels:
    rows = BUILTIN_LEVELS[section.builtin] if section.builtin else section.levels
    if rows is None:
        samples = from_series(series, "load")
        return LoadLevels(*_band(samples.values / samples.values.max()), samples.hashes, samples.warnings)
    level, probability = np.array(rows).T
    warnings = (f"load.levels goes up to {level.max():g} times the peak load.",) if level.max() > 1 else ()
    return LoadLevels(level, probability / probability.sum(), {}, warnings)


def _band(load: Floats) -> tuple[Floats, Floats]:
    """Means over bands of equal width. The peak and the minimum stay levels of their own, as limits bind there."""
    band = np.digitize(load, np.linspace(load.min(), load.max(), SERIES_BANDS + 1))
    band[load == load.min()] = 0
    _, band, count = np.unique(band, return_inverse=True, return_counts=True)
    return np.bincount(band, weights=load) / count, count / len(load)
