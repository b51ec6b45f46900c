"""The fast power flow: V <- inv(Y) (conj(S / V) - slack current), on many cases at once.

A case is one plan in one state. Cases run side by side in lanes: real and imaginary parts are split and the lane
is the contiguous axis, so that every inner loop compiles to vector instructions.
"""

from typing import NamedTuple

import numpy as np

from networks.arrays import Bools, Complexes, Floats, Ints
from networks.jit import kernel

LANES = 64
STEP_PU = 5e-9  # in the 2-norm over all nodes; the error that remains is about a tenth of the last step
MAX_ITERATIONS = 40

# One row of `work` for each node holds the lanes of its voltage, current and power.
VR, VI, IR, II, P, Q, WIDTH = range(0, 7 * LANES, LANES)


class Circuit(NamedTuple):
    start: Ints
    earlier: Ints  # the pivot of each entry
    later: Ints
    lu: Complexes
    slack_current: Complexes
    flat_voltage: Complexes
    generation: Complexes
    load: Complexes
    voltage_dependent: Ints  # the nodes whose load varies with voltage


class Cases(NamedTuple):
    node: Ints  # (option,)
    unit_mva: Complexes  # (option, state)
    load_level: Floats  # (state,)


class Meters(NamedTuple):
    ends: Ints
    admittance: Complexes
    inverse_rating_squared: Floats
    lossy: Bools
    monitored: Ints
    slack_start: Ints  # the slack nodes' rows of the admittance matrix, compressed
    slack_column: Ints
    slack_admittance: Complexes


@kernel
def solve(circuit: Circuit, cases: Cases, meters: Meters, plans: Floats, readings: Floats, voltages: Complexes) -> None:
    """Fill `readings` (5, case), with NaN where the iteration fails, and `voltages` (case, node) unless it is empty."""
    n_nodes, n_cases = len(circuit.flat_voltage), readings.shape[1]
    memory = np.empty(n_nodes * WIDTH + 8)
    skip = (8 - np.int64(memory.ctypes.data) // 8 % 8) % 8  # vectors that straddle cache lines cost a quarter more
    work = memory[skip : skip + n_nodes * WIDTH].reshape((n_nodes, WIDTH))
    level, step, lanes = np.empty(LANES), np.empty(LANES), np.empty((5, LANES))
    for first in range(0, n_cases, LANES):
        _inject(circuit, cases, plans, first, level, work)
        _start(circuit, work)
        for _ in range(MAX_ITERATIONS):
            _add_voltage_dependence(circuit, level, work)
            _sweep(circuit, work, step)
            unsettled = 0
            for lane in range(LANES):
                unsettled += step[lane] > STEP_PU**2
            if unsettled == 0:
                break
        _measure(meters, work, lanes)
        for lane in range(min(LANES, n_cases - first)):
            settled = step[lane] <= STEP_PU**2 and np.isfinite(lanes[0, lane])
            for row in range(5):
                readings[row, first + lane] = lanes[row, lane] if settled else np.nan
            if len(voltages):
                for k in range(n_nodes):
                    voltages[first + lane, k] = complex(work[k, VR + lane], work[k, VI + lane])


@kernel
def measure(meters: Meters, voltages: Complexes) -> Floats:
    """The readings (5, case) for voltages (case, node) that were found in another way."""
    n_cases, n_nodes = voltages.shape
    work = np.ones((n_nodes, WIDTH))
    readings, lanes = np.empty((5, n_cases)), np.empty((5, LANES))
    for first in range(0, n_cases, LANES):
        used = min(LANES, n_cases - first)
        for lane in range(used):
            for k in range(n_nodes):
                work[k, VR + lane], work[k, VI + lane] = voltages[first + lane, k].real, voltages[first + lane, k].imag
        _measure(meters, work, lanes)
        for lane in range(used):
            for row in range(5):
                readings[row, first + lane] = lanes[row, lane] if np.isfinite(lanes[0, lane]) else np.nan
    return readings


@kernel
def _inject(circuit: Circuit, cases: Cases, plans: Floats, first: int, level: Floats, work: Floats) -> None:
    """The power that does not depend on voltage. Lanes past the last case repeat it."""
    n_states = len(cases.load_level)
    plan, state = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    this_plan, this_state = first // n_states, first % n_states
    for lane in range(LANES):
        plan[lane], state[lane], level[lane] = this_plan, this_state, cases.load_level[this_state]
        if this_state + 1 < n_states:
            this_state += 1
        elif this_plan + 1 < len(plans):
            this_plan, this_state = this_plan + 1, 0
    for k in range(len(work)):
        generation, load = circuit.generation[k], circuit.load[0, k]
        for lane in range(LANES):
            work[k, P + lane] = generation.real - level[lane] * load.real
            work[k, Q + lane] = generation.imag - level[lane] * load.imag
    for option, k in enumerate(cases.node):
        if plan[0] == plan[LANES - 1] and plans[plan[0], option] == 0:
            continue
        for lane in range(LANES):
            units, mva = plans[plan[lane], option], cases.unit_mva[option, state[lane]]
            work[k, P + lane] += units * mva.real
            work[k, Q + lane] += units * mva.imag


@kernel
def _start(circuit: Circuit, work: Floats) -> None:
    for k, v in enumerate(circuit.flat_voltage):
        w = v / (v.real**2 + v.imag**2)
        source = circuit.slack_current[k] if k < len(circuit.slack_current) else 0j
        for lane in range(LANES):
            work[k, VR + lane], work[k, VI + lane] = v.real, v.imag
            work[k, IR + lane] = work[k, P + lane] * w.real + work[k, Q + lane] * w.imag - source.real
            work[k, II + lane] = work[k, P + lane] * w.imag - work[k, Q + lane] * w.real - source.imag


@kernel
def _add_voltage_dependence(circuit: Circuit, level: Floats, work: Floats) -> None:
    for k in circuit.voltage_dependent:
        current, impedance = circuit.load[1, k], circuit.load[2, k]
        for lane in range(LANES):
            inverse = 1 / np.sqrt(work[k, VR + lane] ** 2 + work[k, VI + lane] ** 2)
            g = level[lane] * (current.real * inverse + impedance.real)
            b = level[lane] * (current.imag * inverse + impedance.imag)
            work[k, IR + lane] -= g * work[k, VR + lane] + b * work[k, VI + lane]
            work[k, II + lane] -= g * work[k, VI + lane] - b * work[k, VR + lane]


@kernel
def _sweep(circuit: Circuit, work: Floats, step: Floats) -> None:
    """Solve for the voltages from the currents, and leave the next currents in their place."""
    start, earlier, later, lu = circuit.start, circuit.earlier, circuit.later, circuit.lu
    n, m = len(start) - 1, len(later)
    for entry in range(m):
        k, j, factor = earlier[entry], later[entry], lu[n + m + entry]
        for lane in range(LANES):
            a, b = work[k, IR + lane], work[k, II + lane]
            work[j, IR + lane] -= factor.real * a - factor.imag * b
            work[j, II + lane] -= factor.real * b + factor.imag * a
    for lane in range(LANES):
        step[lane] = 0.0
    # An array, not a range: with a falling counter as the row, LLVM's overlap test always picks the scalar code.
    for k in np.arange(n - 1, -1, -1):
        for entry in range(start[k], start[k + 1]):
            j, factor = later[entry], lu[n + entry]
            for lane in range(LANES):
                a, b = work[j, VR + lane], work[j, VI + lane]
                work[k, IR + lane] -= factor.real * a - factor.imag * b
                work[k, II + lane] -= factor.real * b + factor.imag * a
        pivot, source = lu[k], circuit.slack_current[k]
        for lane in range(LANES):
            a = pivot.real * work[k, IR + lane] - pivot.imag * work[k, II + lane]
            b = pivot.real * work[k, II + lane] + pivot.imag * work[k, IR + lane]
            step[lane] += (a - work[k, VR + lane]) ** 2 + (b - work[k, VI + lane]) ** 2
            work[k, VR + lane], work[k, VI + lane] = a, b
            inverse = 1 / (a * a + b * b)
            work[k, IR + lane] = (work[k, P + lane] * a + work[k, Q + lane] * b) * inverse - source.real
            work[k, II + lane] = (work[k, P + lane] * b - work[k, Q + lane] * a) * inverse - source.imag


@kernel
def _measure(meters: Meters, work: Floats, lanes: Floats) -> None:
    """Rows of `lanes`: loss, lowest and highest voltage, highest loading, highest export at a slack node."""
    loss, low, high, loading, export = lanes[0], lanes[1], lanes[2], lanes[3], lanes[4]
    for lane in range(LANES):
        loss[lane], low[lane], high[lane], loading[lane], export[lane] = 0.0, np.inf, 0.0, 0.0, -np.inf
    for k in meters.monitored:
        for lane in range(LANES):
            squared = work[k, VR + lane] ** 2 + work[k, VI + lane] ** 2
            low[lane], high[lane] = min(low[lane], squared), max(high[lane], squared)
    for branch in range(len(meters.ends)):
        f, t = meters.ends[branch, 0], meters.ends[branch, 1]
        ff, ft = meters.admittance[branch, 0, 0], meters.admittance[branch, 0, 1]
        tf, tt = meters.admittance[branch, 1, 0], meters.admittance[branch, 1, 1]
        scale_f, scale_t = meters.inverse_rating_squared[branch, 0], meters.inverse_rating_squared[branch, 1]
        counted = 1.0 if meters.lossy[branch] else 0.0
        for lane in range(LANES):
            fr, fi, tr, ti = work[f, VR + lane], work[f, VI + lane], work[t, VR + lane], work[t, VI + lane]
            ar = ff.real * fr - ff.imag * fi + ft.real * tr - ft.imag * ti
            ai = ff.real * fi + ff.imag * fr + ft.real * ti + ft.imag * tr
            br = tf.real * fr - tf.imag * fi + tt.real * tr - tt.imag * ti
            bi = tf.real * fi + tf.imag * fr + tt.real * ti + tt.imag * tr
            loss[lane] += counted * (fr * ar + fi * ai + tr * br + ti * bi)
            loading[lane] = max(loading[lane], max((ar * ar + ai * ai) * scale_f, (br * br + bi * bi) * scale_t))
    n_slack = len(meters.slack_start) - 1
    supplied = np.empty(LANES)
    for slack in range(n_slack):
        k = len(work) - n_slack + slack
        for lane in range(LANES):
            supplied[lane] = 0.0
        for entry in range(meters.slack_start[slack], meters.slack_start[slack + 1]):
            j, y = meters.slack_column[entry], meters.slack_admittance[entry]
            for lane in range(LANES):
                a, b = work[j, VR + lane], work[j, VI + lane]
                real, imag = y.real * a - y.imag * b, y.real * b + y.imag * a
                supplied[lane] += work[k, VR + lane] * real + work[k, VI + lane] * imag
        for lane in range(LANES):
            export[lane] = max(export[lane], -supplied[lane])
    for lane in range(LANES):
        low[lane], high[lane], loading[lane] = np.sqrt(low[lane]), np.sqrt(high[lane]), 100 * np.sqrt(loading[lane])
