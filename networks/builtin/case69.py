"""Baran and Wu's 69-bus, 12.66 kV feeder with MATPOWER's figures, and its published bus numbers as indices."""

import pandapower as pp

from networks.builtin.tables import columns

BUSES = range(1, 70)
UNRATED_KA = 99999.0  # what pandapower's own test cases give a line that has no rating


def build() -> pp.pandapowerNet:
    net = pp.create_empty_network(f_hz=60.0)
    pp.create_buses(net, len(BUSES), vn_kv=12.66, index=list(BUSES))
    pp.create_ext_grid(net, bus=1, vm_pu=1.0)

    # Only whole impedances are published, so every line is given a length of 1 km.
    line = columns("case69", "line")
    pp.create_lines_from_parameters(
        net, line.pop("from_bus"), line.pop("to_bus"), length_km=1.0, c_nf_per_km=0.0, max_i_ka=UNRATED_KA, **line
    )

    load = columns("case69", "load")
    pp.create_loads(net, load.pop("bus"), **load)
    return net
