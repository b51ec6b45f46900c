"""Site turbines on a pandapower network with wind and load from pandas. Both series here are synthetic."""

import numpy as np
import pandapower.networks
import pandas as pd

import planner

hours = pd.date_range("2025-01-01", periods=8760, freq="h")
wind_m_s = pd.Series(7 * np.random.default_rng(0).weibull(2, len(hours)), hours)
load_mw = pd.Series(3 - np.cos(2 * np.pi * hours.hour / 24), hours)

scenario = {
    "study": "siting",
    "wind": {"height_m": 30},
    "turbines": [
        {"name": "T500", "rated_mw": 0.5, "cut_in_m_s": 3, "rated_m_s": 12, "cut_out_m_s": 25, "hub_height_m": 50}
    ],
    "siting": {"candidates": [7, 13, 24, 29], "max_mw_per_bus": 2, "v_min_pu": 0.9},
}
result = planner.run(scenario, network=pandapower.networks.case33bw(), wind=wind_m_s, load=load_mw)

print(f"{result.status}: {result.base_loss_mwh - result.annual_loss_mwh:.1f} MWh saved a year")
print(result.network.sgen[["bus", "name", "p_mw"]])  # a copy of the network, with the plan in it
print(*result.warnings, sep="\n")
