"""The network drawn with the turbines on it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from planner.report import style
from planner.report.document import Figure
from planner.siting.result import SitingResult

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

    from networks.layout import Edge, Layout, Point

MAX_NUMBERED_BUSES = 80
MAX_LABELLED_SITES = 12
LEADER = {"arrowstyle": "-", "color": style.GREEN, "linewidth": 0.8}


def figure(result: SitingResult) -> Figure:
    small = len(result.voltages) <= 45
    return Figure(
        "Where the turbines go" if result.plan else "Buses and branches",
        partial(_draw, result),
        caption="Numbers are bus indices. A network without coordinates is drawn as a one-line diagram, not to scale.",
        height_in=3.3 if small else 4.8,
        phone_height_in=6.0 if small else 6.8,
    )


def _draw(result: SitingResult, figure: matplotlib.figure.Figure) -> None:
    from networks.layout import lay_out

    layout = lay_out(result.network)
    upright = style.is_narrow(figure) and not layout.geographic  # a phone has its room downwards
    position = {bus: (-y, -x) if upright else (x, y) for bus, (x, y) in layout.position.items()}
    axes = figure.subplots()
    axes.set_axis_off()
    axes.margins(0.16 if upright else 0.05, 0.04 if upright else 0.12)
    if layout.geographic:
        axes.set_aspect("equal", adjustable="datalim")

    def mark(points: Iterable[Point], label: str, **look: Any) -> None:
        if points := list(points):
            axes.plot(*zip(*points, strict=True), linestyle="none", label=label, clip_on=False, **look)

    def at(buses: Iterable[int]) -> list[Point]:
        return [position[bus] for bus in buses if bus in position]

    routes = {edge: _route(edge, layout, position, upright) for edge in layout.edges}
    broken = {(check.element, check.index) for check in result.violations}
    _trace(axes, [route for edge, route in routes.items() if edge.closed], color=style.GREY, linewidth=1.3)
    _trace(axes, [r for e, r in routes.items() if not e.closed], color=style.GREY, lw=0.8, ls=":", label="Open")
    _trace(axes, [r for e, r in routes.items() if (e.element, e.number) in broken], color=style.RED, label="Overloaded")

    installed_mw: dict[int, float] = defaultdict(float)
    for placement in result.plan:
        installed_mw[placement.bus] += placement.mw
    numbered = len(position) <= MAX_NUMBERED_BUSES
    transformers = [np.mean(r[-2:], axis=0) for e, r in routes.items() if e.element.startswith("trafo")]

    mark(position.values(), "", marker="o", color=style.GREY, ms=3.5 if numbered else 1.8)
    mark(at(layout.substations), "Substation", marker="s", color=style.INK, ms=8, zorder=3)
    mark(transformers, "Transformer", marker="D", color=style.GREY, mfc="white", ms=4.5)
    mark(at(result.candidates), "Candidate", marker="o", color=style.BLUE, mfc="white", ms=6.5 if numbered else 3)
    mark(at(installed_mw), "Turbines", marker="o", color=style.GREEN, ms=15, zorder=4)
    mark(at(installed_mw), "", marker="2", color="white", ms=13, mew=1.8, zorder=5)
    stressed = [check.index for check in result.violations if check.element == "bus" and check.index is not None]
    mark(at(stressed), "Limit broken", marker="o", color=style.RED, mfc="none", mew=2, ms=20, zorder=5)

    named = set(position) if numbered else {*layout.substations, *stressed}
    for bus in sorted(named & position.keys() - installed_mw.keys()):
        offset = np.array((-4, 4) if upright else (3, -5)) * (2 if bus in stressed else 1)
        align: dict[str, Any] = {"ha": "right", "va": "bottom"} if upright else {"ha": "left", "va": "top"}
        axes.annotate(str(bus), position[bus], offset, textcoords="offset points", size=7, **align)
    style.legend(figure, axes, markerscale=0.75)
    if installed_mw:
        figure.draw_without_rendering()  # settles the layout, so that the labels can be measured
        _label_sites(axes, installed_mw, position, upright)


def _route(edge: Edge, layout: Layout, position: dict[int, Point], upright: bool) -> list[Point]:
    """A straight line, or in a one-line diagram a right angle from the bus nearer the substation."""
    near, far = edge.from_bus, edge.to_bus
    if layout.parent.get(near) == far:
        near, far = far, near
    start, end = position[near], position[far]
    if layout.geographic or layout.parent.get(far) != near:
        return [start, end]
    return [start, (end[0], start[1]) if upright else (start[0], end[1]), end]


def _trace(axes: Axes, routes: list[list[Point]], **look: Any) -> None:
    """All routes as one path with breaks, which keeps a large network's file small."""
    if routes:
        axes.plot(*np.array([point for route in routes for point in (*route, (np.nan, np.nan))]).T, **look)


def _label_sites(axes: Axes, installed_mw: dict[int, float], position: dict[int, Point], upright: bool) -> None:
    """Label the largest sites, each on the first side where it covers no earlier label."""
    sides = [(0, 22), (0, -24), (-34, 0), (34, 0), (0, 48), (0, -50)]
    if upright:
        sides = sides[2:] + sides[:2]
    markers = axes.transData.transform([position[bus] for bus in installed_mw])
    taken: list[Any] = []
    for bus in sorted(installed_mw, key=lambda bus: -installed_mw[bus])[:MAX_LABELLED_SITES]:
        label = axes.annotate(
            f"Bus {bus}\n{installed_mw[bus]:.4g} MW",
            position[bus],
            sides[0],
            textcoords="offset points",
            size=8,
            weight="bold",
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85},
            zorder=6,
        )
        for side in sides:
            label.xyann = side
            box = label.get_window_extent().padded(2)
            if not box.count_overlaps(taken) and not box.count_contains(markers):
                taken.append(box)
                axes.annotate("", position[bus], side, textcoords="offset points", arrowprops=LEADER)
                break
        else:
            label.remove()  # the table below the figure has it
