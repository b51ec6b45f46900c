"""A rural 27.6 kV feeder in Ontario, with its published bus numbers as indices.

The loads are those of Borooshan 2021, Table A-1. That study prints no branch data, so the lines and transformers are
reconstructed from a public model of the same feeder.
"""

import pandapower as pp

from networks.builtin.tables import columns

BUSES = range(1, 42)
BUSES_AT_8_KV = {8, 21, 22, 41}


def build() -> pp.pandapowerNet:
    net = pp.create_empty_network(f_hz=60.0)
    vn_kv = [8.3 if bus in BUSES_AT_8_KV else 27.6 for bus in BUSES]
    pp.create_buses(net, len(BUSES), vn_kv=vn_kv, index=list(BUSES))
    pp.create_ext_grid(net, bus=1, vm_pu=1.025)

    line = columns("rural41", "line")
    pp.create_lines_from_parameters(net, line.pop("from_bus"), line.pop("to_bus"), c_nf_per_km=0.0, **line)

    # Assumed to be pure reactances at neutral tap, so that the feeder's loss is its conductor loss.
    trafo = columns("rural41", "trafo")
    pp.create_transformers_from_parameters(
        net, trafo.pop("hv_bus"), trafo.pop("lv_bus"), vkr_percent=0.0, pfe_kw=0.0, i0_percent=0.0, **trafo
    )

    load = columns("rural41", "load")
    pp.create_loads(net, load.pop("bus"), **load)
    return net
