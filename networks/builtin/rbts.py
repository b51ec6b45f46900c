"""The 11 kV distribution networks of the Roy Billinton Test System (Allan, Billinton et al. 1991).

Topology, lengths, loads, customers and failure data are published. Nothing electrical is, so the conductor, the
transformers' ratings and impedances, the power factor and the supply voltage are assumed.
"""

import math

import numpy as np
import pandapower as pp

from networks.builtin.tables import columns

LINE_FAILURES = {"failure_rate_per_km_yr": 0.065, "repair_h": 5.0, "switching_h": 1.0}
TRAFO_FAILURES = {"failure_rate_per_yr": 0.015, "repair_h": 200.0, "switching_h": 1.0}

# An overhead conductor of about 185 mm² of aluminium, which carries the heaviest feeder at two thirds of its rating.
ASSUMED_LINE = {"r_ohm_per_km": 0.16, "x_ohm_per_km": 0.33, "c_nf_per_km": 0.0, "max_i_ka": 0.5}
ASSUMED_TRAFO = {"sn_mva": 1.25, "vk_percent": 5.0, "vkr_percent": 1.0, "pfe_kw": 0.0, "i0_percent": 0.0}
ASSUMED_POWER_FACTOR = 0.98
ASSUMED_SUPPLY_PU = 1.03


def build_rbts(name: str, *, disconnects_at_both_ends: bool) -> pp.pandapowerNet:
    """Lines keep their published section numbers as indices, and loads those of their load points."""
    net = pp.create_empty_network(f_hz=60.0)
    section, tie = columns(name, "section"), columns(name, "tie")
    supplies = sorted(set(section["start"]) - set(section["end"]))
    names = [*supplies, *section["end"]]
    bus = dict(zip(names, pp.create_buses(net, len(names), vn_kv=11.0, name=names), strict=True))
    for supply in supplies:
        pp.create_ext_grid(net, bus[supply], vm_pu=ASSUMED_SUPPLY_PU, name=supply)

    line, start, end = section["number"], *(np.array([bus[at] for at in section[key]]) for key in ("start", "end"))
    pp.create_lines_from_parameters(
        net, start, end, section["length_km"], index=line, type="ol", **ASSUMED_LINE, **LINE_FAILURES
    )
    lateral = np.array([at.startswith("LP") for at in section["end"]])
    device = np.select([lateral, np.isin(section["start"], supplies)], ["fuse", "CB"], "DS")
    pp.create_switches(net, start, line, "l", type=device.tolist())
    if disconnects_at_both_ends:
        pp.create_switches(net, end[~lateral], line[~lateral], "l", type="DS")
    for label, one, other in zip(tie["name"], tie["start"], tie["end"], strict=True):
        pp.create_switch(net, bus[one], bus[other], "b", closed=False, type="DS", name=label)

    _add_loads(net, name, bus)
    return net


def _add_loads(net: pp.pandapowerNet, name: str, bus: dict[str, int]) -> None:
    """Industrial customers take their supply at 11 kV. Every other load point has a utility transformer."""
    load = columns(name, "load")
    at = np.array([bus[point] for point in load["name"]])
    stepped = load["customer_type"] != "industrial"
    low = pp.create_buses(net, stepped.sum(), vn_kv=0.415, name=[f"{point} LV" for point in load["name"][stepped]])
    pp.create_transformers_from_parameters(
        net, at[stepped], low, vn_hv_kv=11.0, vn_lv_kv=0.415, **ASSUMED_TRAFO, **TRAFO_FAILURES
    )
    at[stepped] = low
    q_mvar = load["p_mw"] * math.tan(math.acos(ASSUMED_POWER_FACTOR))
    pp.create_loads(net, at, q_mvar=q_mvar, index=np.arange(len(at)) + 1, **load)
