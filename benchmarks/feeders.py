"""Siting on larger feeders with every bus a candidate: the proof in time, and the heuristics beside it."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandapower as pp
import pandapower.networks

import planner
from benchmarks.frame import Row, at_most, duration, run_planner
from benchmarks.power_flow import radial_network

# The least loss at peak in kW with one, two and three generators of any size.
OPTIMA_KW = {"case33": (103.966, 85.91, 71.457), "case69": (83.221, 71.675, 69.426)}
STANDARD = """study = "siting"
[network]
{network}
[wind.distribution]
family = "weibull"
shape = 2
scale = 8
[load]
builtin = "rts10"
[[turbines]]
name = "unit"
rated_mw = {unit_mw}
cut_in_m_s = 4
rated_m_s = 14
cut_out_m_s = 25
[siting]
max_penetration = 0.30
v_min_pu = 0.90
{siting}
[solver]
gap = {gap}
time_limit_s = {seconds}
"""


def rows() -> Iterator[Row]:
    for network, optima in OPTIMA_KW.items():
        for sites, optimum_kw in enumerate(optima, start=1):
            result: Any = planner.run("case33-three-sites", {"network.builtin": network, "siting.max_sites": sites})
            loss_kw = result.annual_loss_mwh / 8.76
            met = result.status == "optimal" and abs(loss_kw - optimum_kw) <= 0.05 and result.solve_seconds <= 20
            measured = f"{loss_kw:.3f} kW, {result.status}, {duration(result.solve_seconds)}"
            yield Row(
                f"`{network}` at peak, `max_sites` {sites}", measured, f"{optimum_kw} kW", None, "0.05 kW, 20 s", met
            )
    with tempfile.TemporaryDirectory() as folder:
        pp.to_json(pandapower.networks.mv_oberrhein(), str(Path(folder, "oberrhein.json")))
        pp.to_json(radial_network(2000), str(Path(folder, "large.json")))
        path, fifty = Path(folder, "scenario.toml"), f"candidates = {list(range(20, 2000, 40))}"
        for name, network, unit_mw, siting, gap, seconds in (
            ("`case33`, 3 sites", 'builtin = "case33"', 0.1, "max_sites = 3", 0.001, 60),
            ("`case69`, 3 sites", 'builtin = "case69"', 0.1, "max_sites = 3", 0.001, 60),
            ("`mv_oberrhein`", 'file = "oberrhein.json"', 1.0, "", 0.01, 120),
            ("2,000 buses, 50 candidates", 'file = "large.json"', 0.5, fifty, 0.01, 280),
        ):
            path.write_text(STANDARD.format(network=network, unit_mw=unit_mw, siting=siting, gap=gap, seconds=seconds))
            yield from _side_by_side(name, path, f"{gap:.1%} in {seconds} s")


def _side_by_side(name: str, scenario: Path, target: str) -> Iterator[Row]:
    usage = run_planner("run", scenario, "--json")
    exact = json.loads(usage.stdout)
    loss_mwh, met = exact["annual_loss_mwh"], exact["status"] == "optimal" and exact["ending"] == "finished"
    measured = f"{loss_mwh:,.2f} MWh, gap {exact['gap']:.3%}, {duration(exact['solve_seconds'])}"
    yield Row(f"{name}: `minlp`", measured, target=target, met=met)
    yield at_most(f"{name}: peak memory", usage.peak_mb, 2000, "MB")
    for method in ("ga", "greedy"):
        result: Any = planner.run(scenario, {"solver.method": method})
        excess = result.annual_loss_mwh / loss_mwh - 1
        yield Row(f"{name}: `{method}`", f"{excess:+.3%} loss, {duration(result.solve_seconds)}")
