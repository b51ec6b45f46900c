"""The tree along which a grid is supplied. A meshed grid has its loops cut where the path is longest."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from networks.arrays import Ints
from networks.grid import Grid


@dataclass(frozen=True, eq=False)
class SupplyTree:
    order: Ints  # nodes depth first, so that each subtree is one stretch
    branch: Ints  # per node: the branch that feeds it, or -1 at a slack node
    first: Ints  # per node: its subtree is order[first:last]
    last: Ints


def supply_tree(grid: Grid) -> SupplyTree:
    graph, root = nx.Graph(), -1
    impedance = grid.branches.impedance
    for branch in np.argsort(-impedance):  # of parallel branches the strongest comes last, and stays
        graph.add_edge(*grid.branches.ends[branch].tolist(), weight=impedance[branch], branch=branch)
    graph.add_edges_from(((root, slack) for slack in range(grid.n_free, grid.n_nodes)), weight=0.0, branch=-1)
    before, distance = nx.dijkstra_predecessor_and_distance(graph, root)
    parent = {node: before[node][0] for node in distance if node != root}  # nearest first

    size = np.ones(grid.n_nodes + 1, dtype=np.int64)
    for node in reversed(parent):
        size[parent[node]] += size[node]
    # Short laterals come before the trunk goes on, which keeps neighbours in the order near each other in the grid.
    tree = nx.DiGraph((parent[node], node) for node in sorted(parent, key=lambda node: size[node]))
    order = np.array(list(nx.dfs_preorder_nodes(tree, root))[1:])
    first = np.argsort(order)
    branch = np.array([graph.edges[parent[node], node]["branch"] for node in range(grid.n_nodes)])
    return SupplyTree(order, branch, first, first + size[:-1])
