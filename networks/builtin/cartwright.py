"""Cartwright, Labrador: a diesel plant, homes and businesses, and a shrimp plant.

Only the diesels' ratings and the two peak loads are published. The layout and everything electrical are assumed.
"""

import pandapower as pp

BUSES = (
    "diesel plant",
    "plant feeder",
    "town centre",
    "north homes",
    "south homes",
    "harbour",
    "wind site",
    "shrimp plant",
)
LINES = ((1, 2, 0.6), (2, 3, 1.2), (2, 4, 1.5), (2, 5, 0.9), (4, 6, 2.0))  # from, to, km
LOADS = {2: 0.35, 3: 0.2, 4: 0.25, 7: 0.4}  # MW at the peak


def build() -> pp.pandapowerNet:
    net = pp.create_empty_network(f_hz=60.0)
    pp.create_buses(net, len(BUSES), [0.6, *[4.16] * 6, 0.6], name=list(BUSES))
    pp.create_ext_grid(net, 0, vm_pu=1.04, name="diesels of 800, 600, 500 and 400 kW")
    starts, ends, km = (list(column) for column in zip(*LINES, strict=True))
    pp.create_lines_from_parameters(net, starts, ends, km, 0.27, 0.36, 0.0, 0.34, type="ol")
    pp.create_transformers_from_parameters(net, [1, 5], [0, 7], [2.5, 0.75], 4.16, 0.6, 1.0, 5.0, 0.0, 0.0)
    peaks = list(LOADS.values())
    pp.create_loads(net, list(LOADS), peaks, [0.33 * mw for mw in peaks], name=[BUSES[bus] for bus in LOADS])
    return net
