"""Checked samples, from a pandas series or from the bundled wind year."""

import hashlib
import io
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pandas as pd

from networks.arrays import Floats
from planner.errors import Fault, InputError


@dataclass(frozen=True, eq=False)
class Samples:
    """Finite, not negative, and of equal weight."""

    values: Floats
    hashes: dict[str, str]
    warnings: tuple[str, ...] = ()


def from_series(series: object, key: str) -> Samples:
    if not isinstance(series, pd.Series):
        raise InputError(Fault(key, f"expected a pandas Series, not {type(series).__name__}. Pass a single column."))
    if series.dtype.kind not in "iuf":
        raise InputError(Fault(key, f"the series holds {series.dtype} values. Convert it with pandas.to_numeric."))
    values = series.dropna().to_numpy(dtype=float)
    if wrong := np.count_nonzero(np.isinf(values) | (values < 0)):
        raise InputError(Fault(key, f"{wrong} of the values are negative or infinite. Mark missing ones as NaN."))
    if not values.any():
        raise InputError(Fault(key, "the series has no value above zero. Check that it is the right column."))
    warnings = []
    if missing := len(series) - len(values):
        warnings.append(f"{missing} of the {len(series)} values of the {key} series are missing and were left out.")
    if isinstance(series.index, pd.DatetimeIndex) and series.index.sort_values().diff().nunique() > 1:
        warnings.append(f"The {key} series has uneven time steps, yet each value counts the same. Resample it first.")
    return Samples(values, {f"<{key}>": hashlib.sha256(values.tobytes()).hexdigest()}, tuple(warnings))


@cache
def sand_point_m_s() -> Samples:
    """The typical year (TMY3) of Sand Point, Alaska, from pvlib's data folder. Importing pvlib would take a second."""
    path = Path(str(distribution("pvlib").locate_file("pvlib/data/703165TY.csv")))
    content = path.read_bytes()
    speeds = pd.read_csv(io.BytesIO(content), skiprows=1)["Wspd (m/s)"].to_numpy(dtype=float)
    return Samples(speeds, {path.name: hashlib.sha256(content).hexdigest()})
