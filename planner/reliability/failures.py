"""How often each element fails and for how long, from the network's columns and the scenario's defaults."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd

from networks.errors import named
from planner.errors import Fault
from planner.reliability.section import MAX_HOURS, MAX_RATE, FailureSection, ReliabilitySection

PER_KM, PER_YEAR = "failure_rate_per_km_yr", "failure_rate_per_yr"
_MOST = {PER_KM: MAX_RATE, PER_YEAR: MAX_RATE, "repair_h": MAX_HOURS, "switching_h": MAX_HOURS}
# Each table with the scenario's defaults for it. Only lines and transformers must have data.
_DEFAULTS = {"line": "line", "trafo": "trafo", "trafo3w": "trafo", "impedance": "", "bus": "bus", "ext_grid": "supply"}
_NEEDS_DATA = ("line", "trafo", "trafo3w")


class Failure(NamedTuple):
    rate_per_yr: float
    repair_h: float
    switching_h: float  # until what is sound is back. At most `repair_h`


class Failures(NamedTuple):
    by_element: dict[tuple[str, int], Failure]  # of those that can fail
    faults: list[Fault]
    warnings: list[str]


def read_failures(net: pp.pandapowerNet, section: ReliabilitySection) -> Failures:
    found, used = Failures({}, [], []), set[str]()
    for table, key in _DEFAULTS.items():
        rows = net[table][net[table].in_service.astype(bool)]
        if rows.empty:
            continue
        data = pd.DataFrame(
            {column: numbers(rows, table, column, most, found.faults) for column, most in _MOST.items()}
        )
        if table == "line" and "type" in rows:
            used |= _fill(data, rows.type.isin(["cs"]), "cable", section)
        if key:
            used |= _fill(data, ~rows.type.isin(["cs"]) if _has_cables(section, table, rows) else None, key, section)
        length_km = rows.length_km if table == "line" else np.nan
        rate = (data[PER_KM] * length_km).add(data[PER_YEAR], fill_value=0)
        found.faults.extend(_missing(table, key, data, rate, section))
        data = data.assign(rate=rate, switching_h=np.fmin(data.switching_h, data.repair_h))[rate > 0]
        for index, *values in data[["rate", "repair_h", "switching_h"]].itertuples():
            found.by_element[table, int(index)] = Failure(*values)
    given = [
        f"reliability.{key}.{name}"
        for key in ("line", "cable", "trafo", "bus", "supply")
        for name in _given(getattr(section, key))
    ]
    if idle := [name for name in given if name not in used]:
        fix = "To overrule the network's own values, add replace = true to that table."
        found.warnings.append(f"No element lacks a value for {', '.join(idle)}, so that has no effect. {fix}")
    if net.switch.columns.intersection([PER_YEAR]).size:
        found.warnings.append(
            "Switches are taken as perfect. Add their failure rates to those of their buses or lines."
        )
    return found


def numbers(rows: pd.DataFrame, table: str, column: str, most: float, faults: list[Fault]) -> pd.Series:
    """NaN where a cell is empty. A bad one adds to `faults`, and counts as zero."""
    if column not in rows:
        return pd.Series(np.nan, rows.index)
    values = pd.to_numeric(rows[column], errors="coerce").astype(float)
    is_bad = rows[column].notna() & ~values.between(0, most)
    if is_bad.any():
        what = "is negative" if (values[is_bad] < 0).all() else f"is not a number from 0 to {most:,.0f}"
        faults.append(Fault("network", f"{named(table, rows.index[is_bad])}: {column} {what}. Correct it."))
    return values.mask(is_bad, 0.0)


def _given(defaults: FailureSection) -> dict[str, float]:
    return defaults.model_dump(exclude_none=True, exclude={"replace"})


def _has_cables(section: ReliabilitySection, table: str, rows: pd.DataFrame) -> bool:
    """Whether cables have a table of their own, which that of lines must then not overrule."""
    return table == "line" and "type" in rows and section.line.replace and bool(_given(section.cable))


def _fill(data: pd.DataFrame, chosen: pd.Series | None, key: str, section: ReliabilitySection) -> set[str]:
    """Returns the keys that took effect. An element with either kind of rate lacks neither."""
    defaults, used = getattr(section, key), set()
    lacks = {name: data[name].isna() for name in data}
    lacks[PER_KM] = lacks[PER_YEAR] = lacks[PER_KM] & lacks[PER_YEAR]
    for name, value in _given(defaults).items():
        rows = (lacks[name] | defaults.replace) & (True if chosen is None else chosen)
        if rows.any():
            data.loc[rows, name] = value
            used.add(f"reliability.{key}.{name}")
    return used


def _missing(table: str, key: str, data: pd.DataFrame, rate: pd.Series, section: ReliabilitySection) -> Iterator[Fault]:
    is_stated = table in _NEEDS_DATA
    fails = (rate > 0) | (rate.isna() & is_stated)
    lacking = {
        PER_KM if table == "line" else PER_YEAR: rate.isna() & (is_stated | data[PER_KM].notna()),
        "repair_h": fails & ~(data.repair_h > 0),
        "switching_h": fails & data.switching_h.isna() & (section.operation == "radial"),
    }
    for column, rows in lacking.items():
        if rows.any():
            place = f"reliability.{key}.{column}" if key else "network"
            fix = f"Fill that column of net.{table}" + ", or give a default here" * bool(key)
            yield Fault(place, f"{named(table, data.index[rows])}: no {column}. {fix}.")
