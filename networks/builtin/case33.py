"""Baran and Wu's 33-bus, 12.66 kV feeder as pandapower ships it: buses count from 0, and the five ties are open."""

from pandapower import pandapowerNet
from pandapower.networks import case33bw


def build() -> pandapowerNet:
    net = case33bw()
    net.bus["geo"] = None  # generated, not surveyed: a one-line diagram reads better
    net.bus = net.bus.drop(columns=["min_vm_pu", "max_vm_pu"])  # limits are the scenario's
    net.line = net.line.drop(columns="max_loading_percent")
    return net
