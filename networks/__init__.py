"""The grid: pandapower models, their compiled form and a batched AC power flow. Internal."""
