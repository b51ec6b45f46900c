"""What a pandapower network holds that the power flow cannot take, or takes only in part."""

from collections.abc import Container, Iterable, Iterator

import numpy as np
import pandapower as pp
import pandas as pd

from networks.errors import NetworkError

_REFUSED = ("dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "load_dc", "source_dc")
_NOTED = {
    "controller": "controllers do not run; taps and set points stay as the network has them",
    "asymmetric_load": "taken as balanced, and constant at every load level",
    "asymmetric_sgen": "taken as balanced",
    "motor": "constant at every load level",
    "storage": "held at its present power in every state",
    "ward": "constant at every load level",
    "xward": "constant at every load level",
}
_NUMBERS = {
    "bus": ("vn_kv",),
    "ext_grid": ("vm_pu", "va_degree"),
    "line": ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "parallel"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent", "pfe_kw", "i0_percent"),
    "load": ("p_mw", "q_mvar", "scaling"),
    "sgen": ("p_mw", "q_mvar", "scaling"),
    "gen": ("p_mw", "vm_pu", "scaling"),
    "shunt": ("p_mw", "q_mvar"),
}
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")


def audit(net: pp.pandapowerNet) -> list[str]:
    """Notes on what is modelled only in part. Raises `NetworkError` with every fault found."""
    faults = list(_faults(net))
    if faults:
        raise NetworkError(*faults)
    return list(_notes(net))


def unsupplied_note(net: pp.pandapowerNet, supplied: Container[int]) -> list[str]:
    buses = [bus for bus in _active(net, "bus").index if bus not in supplied]
    if not buses:
        return []
    loads = _active(net, "load")
    lost_mw = (loads.p_mw * loads.scaling)[loads.bus.isin(buses)].sum()
    return [f"{_name('bus', buses)}: no path to a slack bus, so left out with {lost_mw:.4g} MW of load."]


def _faults(net: pp.pandapowerNet) -> Iterator[str]:
    if _active(net, "ext_grid").empty and not _active(net, "gen").slack.any():
        yield "The network has no slack bus. Add an ext_grid, or put one in service."
    for table in _REFUSED:
        if len(found := _active(net, table)):
            yield f"{_name(table, found.index)}: not modelled. Take it out of service, or replace it by its injections."
    for table, columns in _NUMBERS.items():
        rows = _active(net, table)
        for column in columns:
            values = pd.to_numeric(rows.get(column, pd.Series(np.nan, rows.index)), errors="coerce").astype(float)
            if len(bad := rows.index[~np.isfinite(values)]):
                yield f"{_name(table, bad)}: {column} is missing or not a number. Fill it in."
    for table in (*_NUMBERS, "trafo3w", "impedance", "switch", "storage", "motor", "ward", "xward"):
        for column in net[table].columns.intersection(_BUS_COLUMNS):
            if len(bad := net[table].index[~net[table][column].isin(net.bus.index)]):
                yield f"{_name(table, bad)}: {column} is not in the bus table. Correct it or drop the element."
    line = _active(net, "line").reindex(columns=["length_km", "r_ohm_per_km", "x_ohm_per_km"])
    if len(bad := line.index[(line.length_km == 0) | ((line.r_ohm_per_km == 0) & (line.x_ohm_per_km == 0))]):
        yield f"{_name('line', bad)}: the impedance is zero. Use a closed bus-bus switch instead."


def _notes(net: pp.pandapowerNet) -> Iterator[str]:
    for table, note in _NOTED.items():
        if len(found := _active(net, table)):
            yield f"{_name(table, found.index)}: {note}."
    gen = _active(net, "gen")
    if len(held := gen.index[~gen.slack.astype(bool)]):
        yield f"{_name('gen', held)}: taken to hold voltage at any reactive power; reactive limits are not applied."
    line = _active(net, "line")
    if len(unrated := line.index[~(line.max_i_ka > 0)]):
        yield f"{_name('line', unrated)}: no max_i_ka, so the loading is not limited."
    if options := sorted(net.get("user_pf_options") or ()):
        yield f"The network's own power-flow options ({', '.join(options)}) are not used; pandapower's defaults are."


def _active(net: pp.pandapowerNet, table: str) -> pd.DataFrame:
    rows = net.get(table, pd.DataFrame())
    return rows[rows.in_service.astype(bool)] if "in_service" in rows else rows


def _name(table: str, index: Iterable[object]) -> str:
    names = [str(i) for i in index]
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return f"{table} {', '.join(names[:8])}{more}"
