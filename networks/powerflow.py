"""AC power flow for many plans in many states."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

from networks.arrays import Bools, Complexes, Floats, Ints
from networks.grid import Grid
from networks.kernels import fixed_point, newton

# Node-cases in one task: a few milliseconds. It is fixed so that no result depends on the number of threads.
_TASK_SIZE = 400_000


class Flows(NamedTuple):
    """Each field is (plan, state), or (state,) for one plan, and NaN where the power flow has no solution."""

    loss_mw: Floats
    v_min_pu: Floats
    v_max_pu: Floats
    loading_percent: Floats
    reverse_mw: Floats  # the most that flows back into any one slack bus; negative while all supply


class PowerFlow:
    """A grid with its states. A plan puts `plan[option] * unit_mva[state, option]` into `node[option]`."""

    def __init__(self, grid: Grid, node: Ints, unit_mva: Complexes, load_level: Floats) -> None:
        self.grid = grid
        self.node = np.array(node, dtype=np.int64)
        self.unit_mva = np.array(unit_mva, dtype=np.complex128)
        self.load_level = np.array(load_level, dtype=np.float64)
        factors, branches, n = grid.factors, grid.branches, grid.n_free
        start, later, target = factors.pattern
        dependent = np.flatnonzero(grid.load[1:, :n].any(axis=0))
        slack_rows = grid.admittance[n:]
        self._cases = fixed_point.Cases(self.node, self.unit_mva.T.copy(), self.load_level)
        self._circuit = fixed_point.Circuit(
            start,
            factors.pattern.earlier,
            later,
            factors.lu,
            factors.slack_current,
            grid.flat_voltage,
            grid.generation,
            grid.load,
            dependent,
        )
        self._meters = fixed_point.Meters(
            branches.ends,
            branches.admittance,
            branches.rated_current**-2.0,
            branches.lossy,
            np.flatnonzero(grid.monitored),
            slack_rows.indptr.astype(np.int64),
            slack_rows.indices.astype(np.int64),
            slack_rows.data,
        )
        self._equations = newton.Equations(
            start, later, target, factors.admittance, factors.slack_current, grid.held_voltage, grid.load
        )
        self._holds_voltages = bool(grid.held_voltage.any())
        self._feeds_slack = bool((self.node >= n).any() or grid.generation[n:].any() or grid.load[:, n:].any())

    def run(self, plans: Ints | Floats) -> Flows:
        """Solve each row of `plans`, on as many threads as `NUMBA_NUM_THREADS` allows."""
        units = np.array(plans, dtype=np.float64, order="C")
        size = max(1, _TASK_SIZE // (len(self.load_level) * self.grid.n_nodes))
        tasks = [units[first : first + size] for first in range(0, max(len(units), 1), size)]
        threads = min(len(tasks), numba.config.NUMBA_NUM_THREADS)
        if threads > 1:
            with ThreadPoolExecutor(threads) as pool:
                parts = list(pool.map(self._readings, tasks))
        else:
            parts = [self._readings(task) for task in tasks]
        return Flows(*np.concatenate(parts, axis=1).reshape(5, len(units), len(self.load_level)))

    def solve(self, plan: Ints | Floats) -> tuple[Flows, Complexes]:
        """One plan, with its voltages (state, node)."""
        voltages = np.empty((len(self.load_level), self.grid.n_nodes), dtype=np.complex128)
        return Flows(*self._readings(np.array([plan], dtype=np.float64), voltages)), voltages

    def voltages(self, plan: Ints | Floats) -> Complexes:
        return self.solve(plan)[1]

    def prices(
        self, voltages: Complexes, states: Ints, slope: Complexes, curvature: Complexes
    ) -> tuple[Complexes, Bools]:
        """See `newton.prices`. Row i of `voltages` and `slope` belongs to `states[i]`."""
        return newton.prices(self._equations, voltages, self.load_level[states], slope, curvature)

    def exports_mw(self, plans: Floats, states: Ints, voltages: Complexes) -> Floats:
        """Active power (case, slack node) that flows back into each slack bus."""
        n = self.grid.n_free
        drawn = voltages[:, n:] * np.conj(self.grid.admittance[n:] @ voltages.T).T
        return np.asarray(self._surplus_at_slack(plans, states) - drawn.real)

    def _readings(self, plans: Floats, voltages: Complexes | None = None) -> Floats:
        n_states, n_nodes = len(self.load_level), self.grid.n_nodes
        readings = np.full((5, len(plans) * n_states), np.nan)
        if voltages is None:
            voltages = np.empty((readings.shape[1] if self._feeds_slack else 0, n_nodes), dtype=np.complex128)
        if not self._holds_voltages:
            fixed_point.solve(self._circuit, self._cases, self._meters, plans, readings, voltages)
        failed = np.flatnonzero(np.isnan(readings[0]))
        if len(failed):
            plan, state = np.divmod(failed, n_states)
            found = np.tile(self.grid.flat_voltage, (len(failed), 1))
            newton.solve(self._equations, self._injection(plans[plan], state), self.load_level[state], found)
            readings[:, failed] = fixed_point.measure(self._meters, found)
            if len(voltages):
                voltages[failed] = found
        if self._feeds_slack:  # the kernel meters only what arrives through branches
            plan, state = np.divmod(np.arange(len(voltages)), n_states)
            readings[4] = self.exports_mw(plans[plan], state, voltages).max(axis=1)
        return readings

    def _injection(self, plans: Floats, states: Ints) -> Complexes:
        injection = np.tile(self.grid.generation, (len(states), 1))
        np.add.at(injection.T, self.node, (plans * self.unit_mva[states]).T)
        return injection

    def _surplus_at_slack(self, plans: Floats, states: Ints) -> Floats:
        grid, n = self.grid, self.grid.n_free
        load = (grid.load[:, n:].real * np.abs(grid.flat_voltage[n:]) ** np.arange(3)[:, None]).sum(axis=0)
        here = self.node >= n
        at_slack = self.node[here, None] == np.arange(n, grid.n_nodes)
        wind = (plans[:, here] * self.unit_mva[:, here].real[states]) @ at_slack
        return np.asarray(wind + grid.generation[n:].real - np.outer(self.load_level[states], load))


def peak_voltages(grid: Grid) -> Floats:
    """Magnitudes by node at peak load with no turbines. NaN where the power flow has no solution."""
    flow = PowerFlow(grid, np.empty(0, dtype=np.int64), np.empty((1, 0), dtype=np.complex128), np.ones(1))
    return np.asarray(np.abs(flow.voltages(np.empty(0))[0]))
