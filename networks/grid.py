"""A network as arrays, in per unit on 1 MVA, so that powers read as MW and Mvar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from networks.arrays import Bools, Complexes, Floats, Ints
from networks.factors import Factors, factorise


@dataclass(frozen=True, eq=False)
class Branches:
    """Two-ports, one row each. A three-winding transformer is three of them."""

    element: tuple[tuple[str, int], ...]  # pandapower table and index
    ends: Ints  # (branch, 2) nodes
    admittance: Complexes  # (branch, 2, 2): currents into the ends from their voltages
    rated_current: Floats  # (branch, 2), infinite where unrated
    lossy: Bools  # false for the inside of a network equivalent, which is no branch of the user's

    @property
    def impedance(self) -> Floats:
        """Size of each series impedance."""
        return 1 / np.abs(self.admittance[:, 0, 1])


@dataclass(frozen=True, eq=False)
class Grid:
    """The supplied part of a network.

    A node is not a bus: closed switches fuse buses, while open ones and three-winding transformers add nodes.
    The `n_free` nodes of unknown voltage come first, in elimination order; the slack nodes follow.
    """

    admittance: csr_array
    n_free: int
    flat_voltage: Complexes  # per node: exact at the slack nodes, elsewhere a start that has the transformers' shifts
    held_voltage: Floats  # per free node: the magnitude that a generator holds, or 0
    generation: Complexes  # per node: injection that does not follow the load level
    load: Complexes  # (3, node): peak load at 1 pu that goes with |V|^0, |V|^1 and |V|^2
    branches: Branches
    node_of_bus: dict[int, int]  # supplied buses only
    notes: tuple[str, ...] = ()  # what the network holds that is not modelled

    @property
    def n_nodes(self) -> int:
        return int(self.admittance.shape[0])

    @property
    def peak_load_mw(self) -> float:
        return float(self.load.real.sum())

    @cached_property
    def bus_of_node(self) -> dict[int, int]:
        """The lowest bus index at each node that has one."""
        return {node: bus for bus, node in sorted(self.node_of_bus.items(), reverse=True)}

    @cached_property
    def monitored(self) -> Bools:
        """The nodes to which voltage limits apply: the user's buses, less the slack buses."""
        mask = np.zeros(self.n_nodes, dtype=bool)
        mask[list(self.bus_of_node)] = True
        mask[self.n_free :] = False
        return mask

    @cached_property
    def factors(self) -> Factors:
        return factorise(self.admittance, self.flat_voltage[self.n_free :])

    def impedance(self, nodes: Ints) -> Complexes:
        """(node, len(nodes)): the voltage that a unit current into each of `nodes` adds everywhere."""
        n = self.n_free
        columns: Complexes = (np.arange(self.n_nodes)[:, None] == nodes).astype(np.complex128)
        columns[:n] = splu(self.admittance[:n, :n].tocsc()).solve(columns[:n])
        columns[n:] = 0
        return columns
