"""The data files of the built-in networks: one CSV for each pandapower table, under pandapower's column names."""

from importlib.resources import files
from typing import Any

import pandas as pd


def columns(network: str, table: str) -> dict[str, Any]:
    """A table's columns, ready to be the keyword arguments of pandapower's bulk `create_*` functions."""
    with (files("networks.builtin") / "data" / network / f"{table}.csv").open(encoding="utf-8") as stream:
        return {name: column.to_numpy() for name, column in pd.read_csv(stream).items()}
