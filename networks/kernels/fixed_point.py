"""The fast power flow: V <- inv(Y) (conj(S / V) - slack current), on many cases at once.

A case is one plan in one state. Cases run side by side in lanes: real and imaginary parts are split and the lane
is the contiguous axis, so that every inner loop compiles to vector instructions.
"""

from typing import NamedTuple

import numpy as np

from networks.arrays import Bools, Complexes, Floats, Ints
from networks.jit import kernel

LANES = 64
STEP_PU = 1e-9  # the error that remains is about a tenth of the last step
MAX_ITERATIONS = 40


class Circuit(NamedTuple):
    start: Ints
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
def solve(
    circuit: Circuit, cases: Cases, meters: Meters, plans: Floats, readings: Floats, voltages: Complexes
) -> None:
    """Fill `readings` (5, case), with NaN where the iteration fails, and `voltages` (case, node) unless it is empty."""
    n_nodes, n_cases = len(circuit.flat_voltage), readings.shape[1]
    vr, vi = np.empty((n_nodes, LANES)), np.empty((n_nodes, LANES))
    ir, ii = np.empty((n_nodes, LANES)), np.empty((n_nodes, LANES))
    p, q = np.empty((n_nodes, LANES)), np.empty((n_nodes, LANES))
    level, step, lanes = np.empty(LANES), np.empty(LANES), np.empty((5, LANES))
    for first in range(0, n_cases, LANES):
        _inject(circuit, cases, plans, first, level, p, q)
        _start(circuit, p, q, vr, vi, ir, ii)
        for _ in range(MAX_ITERATIONS):
            _add_voltage_dependence(circuit, level, vr, vi, ir, ii)
            _sweep(circuit, p, q, vr, vi, ir, ii, step)
            unsettled = 0
            for lane in range(LANES):
                unsettled += step[lane] > STEP_PU**2
            if unsettled == 0:
                break
        _measure(meters, vr, vi, lanes)
        for lane in range(min(LANES, n_cases - first)):
            settled = step[lane] <= STEP_PU**2 and np.isfinite(lanes[0, lane])
            for row in range(5):
                readings[row, first + lane] = lanes[row, lane] if settled else np.nan
            if len(voltages):
                for k in range(n_nodes):
                    voltages[first + lane, k] = complex(vr[k, lane], vi[k, lane])


@kernel
def measure(meters: Meters, voltages: Complexes) -> Floats:
    """The readings (5, case) for voltages (case, node) that were found in another way."""
    n_cases, n_nodes = voltages.shape
    vr, vi = np.ones((n_nodes, LANES)), np.zeros((n_nodes, LANES))
    readings, lanes = np.empty((5, n_cases)), np.empty((5, LANES))
    for first in range(0, n_cases, LANES):
        used = min(LANES, n_cases - first)
        for lane in range(used):
            for k in range(n_nodes):
                vr[k, lane], vi[k, lane] = voltages[first + lane, k].real, voltages[first + lane, k].imag
        _measure(meters, vr, vi, lanes)
        for lane in range(used):
            for row in range(5):
                readings[row, first + lane] = lanes[row, lane] if np.isfinite(lanes[0, lane]) else np.nan
    return readings


@kernel
def _inject(circuit: Circuit, cases: Cases, plans: Floats, first: int, level: Floats, p: Floats, q: Floats) -> None:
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
    for k in range(len(p)):
        generation, load = circuit.generation[k], circuit.load[0, k]
        for lane in range(LANES):
            p[k, lane] = generation.real - level[lane] * load.real
            q[k, lane] = generation.imag - level[lane] * load.imag
    for option, k in enumerate(cases.node):
        if plan[0] == plan[LANES - 1] and plans[plan[0], option] == 0:
            continue
        for lane in range(LANES):
            units, mva = plans[plan[lane], option], cases.unit_mva[option, state[lane]]
            p[k, lane] += units * mva.real
            q[k, lane] += units * mva.imag


@kernel
def _start(circuit: Circuit, p: Floats, q: Floats, vr: Floats, vi: Floats, ir: Floats, ii: Floats) -> None:
    for k, v in enumerate(circuit.flat_voltage):
        w = v / (v.real**2 + v.imag**2)
        source = circuit.slack_current[k] if k < len(circuit.slack_current) else 0j
        for lane in range(LANES):
            vr[k, lane], vi[k, lane] = v.real, v.imag
            ir[k, lane] = p[k, lane] * w.real + q[k, lane] * w.imag - source.real
            ii[k, lane] = p[k, lane] * w.imag - q[k, lane] * w.real - source.imag


@kernel
def _add_voltage_dependence(circuit: Circuit, level: Floats, vr: Floats, vi: Floats, ir: Floats, ii: Floats) -> None:
    for k in circuit.voltage_dependent:
        current, impedance = circuit.load[1, k], circuit.load[2, k]
        for lane in range(LANES):
            inverse = 1 / np.sqrt(vr[k, lane] ** 2 + vi[k, lane] ** 2)
            g = level[lane] * (current.real * inverse + impedance.real)
            b = level[lane] * (current.imag * inverse + impedance.imag)
            ir[k, lane] -= g * vr[k, lane] + b * vi[k, lane]
            ii[k, lane] -= g * vi[k, lane] - b * vr[k, lane]


@kernel
def _sweep(
    circuit: Circuit, p: Floats, q: Floats, vr: Floats, vi: Floats, ir: Floats, ii: Floats, step: Floats
) -> None:
    """Solve for the voltages from the currents, and leave the next currents in their place."""
    start, later, lu = circuit.start, circuit.later, circuit.lu
    n, m = len(start) - 1, len(later)
    for k in range(n):
        for entry in range(start[k], start[k + 1]):
            j, factor = later[entry], lu[n + m + entry]
            for lane in range(LANES):
                a, b = ir[k, lane], ii[k, lane]
                ir[j, lane] -= factor.real * a - factor.imag * b
                ii[j, lane] -= factor.real * b + factor.imag * a
    for lane in range(LANES):
        step[lane] = 0.0
    for k in range(n - 1, -1, -1):
        for entry in range(start[k], start[k + 1]):
            j, factor = later[entry], lu[n + entry]
            for lane in range(LANES):
                a, b = vr[j, lane], vi[j, lane]
                ir[k, lane] -= factor.real * a - factor.imag * b
                ii[k, lane] -= factor.real * b + factor.imag * a
        pivot, source = lu[k], circuit.slack_current[k]
        for lane in range(LANES):
            a = pivot.real * ir[k, lane] - pivot.imag * ii[k, lane]
            b = pivot.real * ii[k, lane] + pivot.imag * ir[k, lane]
            step[lane] = max(step[lane], (a - vr[k, lane]) ** 2 + (b - vi[k, lane]) ** 2)
            vr[k, lane], vi[k, lane] = a, b
            inverse = 1 / (a * a + b * b)
            ir[k, lane] = (p[k, lane] * a + q[k, lane] * b) * inverse - source.real
            ii[k, lane] = (p[k, lane] * b - q[k, lane] * a) * inverse - source.imag


@kernel
def _measure(meters: Meters, vr: Floats, vi: Floats, lanes: Floats) -> None:
    """Rows of `lanes`: loss, lowest and highest voltage, highest loading, highest export at a slack node."""
    loss, low, high, loading, export = lanes[0], lanes[1], lanes[2], lanes[3], lanes[4]
    for lane in range(LANES):
        loss[lane], low[lane], high[lane], loading[lane], export[lane] = 0.0, np.inf, 0.0, 0.0, -np.inf
    for k in meters.monitored:
        for lane in range(LANES):
            squared = vr[k, lane] ** 2 + vi[k, lane] ** 2
            low[lane], high[lane] = min(low[lane], squared), max(high[lane], squared)
    for branch in range(len(meters.ends)):
        f, t = meters.ends[branch, 0], meters.ends[branch, 1]
        ff, ft = meters.admittance[branch, 0, 0], meters.admittance[branch, 0, 1]
        tf, tt = meters.admittance[branch, 1, 0], meters.admittance[branch, 1, 1]
        scale_f, scale_t = meters.inverse_rating_squared[branch, 0], meters.inverse_rating_squared[branch, 1]
        counted = 1.0 if meters.lossy[branch] else 0.0
        for lane in range(LANES):
            fr, fi, tr, ti = vr[f, lane], vi[f, lane], vr[t, lane], vi[t, lane]
            ar = ff.real * fr - ff.imag * fi + ft.real * tr - ft.imag * ti
            ai = ff.real * fi + ff.imag * fr + ft.real * ti + ft.imag * tr
            br = tf.real * fr - tf.imag * fi + tt.real * tr - tt.imag * ti
            bi = tf.real * fi + tf.imag * fr + tt.real * ti + tt.imag * tr
            loss[lane] += counted * (fr * ar + fi * ai + tr * br + ti * bi)
            loading[lane] = max(loading[lane], max((ar * ar + ai * ai) * scale_f, (br * br + bi * bi) * scale_t))
    n_slack = len(meters.slack_start) - 1
    supplied = np.empty(LANES)
    for slack in range(n_slack):
        k = len(vr) - n_slack + slack
        v = complex(vr[k, 0], vi[k, 0])
        for lane in range(LANES):
            supplied[lane] = 0.0
        for entry in range(meters.slack_start[slack], meters.slack_start[slack + 1]):
            j, w = meters.slack_column[entry], v.conjugate() * meters.slack_admittance[entry]
            for lane in range(LANES):
                supplied[lane] += w.real * vr[j, lane] - w.imag * vi[j, lane]
        for lane in range(LANES):
            export[lane] = max(export[lane], -supplied[lane])
    for lane in range(LANES):
        low[lane], high[lane], loading[lane] = np.sqrt(low[lane]), np.sqrt(high[lane]), 100 * np.sqrt(loading[lane])
