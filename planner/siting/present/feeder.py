"""The network drawn with the turbines on it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planner.report import style
from planner.report.document import Figure
from planner.siting.result import SitingResult

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes
    from matplotlib.text import Annotation
    from matplotlib.transforms import Bbox

    from networks.layout import Edge, Layout, Point

MAX_NUMBERED_BUSES = 80
MAX_LABELLED_SITES = 12
PHONE_HEIGHT_IN = 6.8
# Offsets of a site's label in points, in order of preference.
SIDES = [
    (reach * x, reach * y)
    for reach in (1, 1.7)
    for x, y in ((0, 24), (0, -24), (36, 0), (-36, 0), (26, 22), (-26, 22), (26, -22), (-26, -22))
]
SITE_LABEL: dict[str, Any] = {
    "size": 8,
    "weight": "bold",
    "ha": "center",
    "va": "center",
    "bbox": {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"},
    "zorder": 6,
}
LEADER = {"arrowstyle": "-", "color": style.GREEN, "linewidth": 0.8}


class Drawing(NamedTuple):
    """The network on a pair of axes, ready for what is to be shown on it."""

    axes: Axes
    position: dict[int, Point]
    routes: dict[Edge, list[Point]]
    substations: list[int]
    upright: bool

    @property
    def roomy(self) -> bool:
        return len(self.position) <= MAX_NUMBERED_BUSES

    def mark(self, buses: Iterable[int], label: str, **look: Any) -> None:
        _mark(self.axes, [self.position[bus] for bus in buses if bus in self.position], label, **look)

    def number(self, buses: Iterable[int], distance: float = 1) -> None:
        offset = np.array((-5, 0.5) if self.upright else (2, -5)) * distance
        align: dict[str, Any] = {"ha": "right", "va": "bottom"} if self.upright else {"ha": "left", "va": "top"}
        for bus in sorted(self.position.keys() & buses):
            point = self.position[bus]
            self.axes.annotate(str(bus), point, offset, textcoords="offset points", size=7, in_layout=False, **align)


def height_in(result: SitingResult) -> float:
    return 3.5 if len(result.voltages) <= 45 else 5.0


def figure(result: SitingResult) -> Figure:
    return Figure(
        "Where the turbines go" if result.plan else "Buses and branches",
        partial(_draw, result),
        caption="Numbers are bus indices. A network without coordinates is drawn as a one-line diagram, not to scale.",
        height_in=height_in(result),
        phone_height_in=PHONE_HEIGHT_IN,
    )


def draw_network(result: SitingResult, figure: matplotlib.figure.Figure) -> Drawing:
    from networks.layout import lay_out

    layout = lay_out(result.network)
    upright = style.is_narrow(figure) and not layout.geographic  # a phone has its room downwards
    position = {bus: (-y, -x) if upright else (x, y) for bus, (x, y) in layout.position.items()}
    axes = figure.subplots()
    axes.set_axis_off()
    axes.margins(0.16 if upright else 0.05, 0.04 if upright else 0.1)
    if layout.geographic:
        axes.set_aspect("equal", adjustable="datalim")

    routes = {edge: _route(edge, layout, position, upright) for edge in layout.edges}
    _trace(axes, [route for edge, route in routes.items() if edge.closed], color=style.GREY, linewidth=1.3)
    _trace(axes, [r for e, r in routes.items() if not e.closed], color=style.GREY, lw=0.8, ls=":", label="Open")
    drawing = Drawing(axes, position, routes, list(layout.substations), upright)
    drawing.mark(position, "", marker="o", color=style.GREY, ms=3.5 if drawing.roomy else 1.8)
    drawing.mark(layout.substations, "Substation", marker="s", color=style.INK, ms=8, zorder=3)
    transformers = [np.mean(r[-2:], axis=0) for e, r in routes.items() if e.element.startswith("trafo")]
    _mark(axes, transformers, "Transformer", marker="D", color=style.GREY, mfc="white", ms=4.5)
    return drawing


def _draw(result: SitingResult, figure: matplotlib.figure.Figure) -> None:
    drawing = draw_network(result, figure)
    axes, position, routes, *_ = drawing
    broken = {(check.element, check.index) for check in result.violations}
    _trace(axes, [r for e, r in routes.items() if (e.element, e.number) in broken], color=style.RED, label="Overloaded")

    installed_mw: dict[int, float] = defaultdict(float)
    for placement in result.plan:
        installed_mw[placement.bus] += placement.mw
    stressed = {check.index for check in result.violations if check.element == "bus" and check.index is not None}
    size = 6.5 if drawing.roomy else 3
    drawing.mark(result.candidates, "Candidate", marker="o", color=style.BLUE, mfc="white", ms=size)
    drawing.mark(installed_mw, "Turbines", marker="o", color=style.GREEN, ms=15, zorder=4)
    drawing.mark(installed_mw, "", marker="2", color="white", ms=13, mew=1.8, zorder=5)
    drawing.mark(stressed, "Limit broken", marker="o", color=style.RED, mfc="none", mew=2, ms=20, zorder=5)
    drawing.number(set(position if drawing.roomy else drawing.substations) - stressed - installed_mw.keys())
    drawing.number(stressed - installed_mw.keys(), distance=2)
    style.legend(figure, axes, markerscale=0.75)
    if installed_mw:
        figure.draw_without_rendering()  # settles the layout, so that the labels can be measured
        largest = sorted(installed_mw, key=lambda bus: -installed_mw[bus])[:MAX_LABELLED_SITES]
        sites = [(f"Bus {bus}\n{installed_mw[bus]:.4g} MW", position[bus]) for bus in largest]
        _label_sites(axes, sites, routes.values())


def _mark(axes: Axes, points: list[Point], label: str, **look: Any) -> None:
    if points:
        axes.plot(*zip(*points, strict=True), linestyle="none", label=label, clip_on=False, in_layout=False, **look)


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


def _label_sites(axes: Axes, sites: list[tuple[str, Point]], routes: Iterable[list[Point]]) -> None:
    """Put each label on the side of its site where it covers least of the drawing."""
    along = [np.linspace(start, end, 12) for route in routes for start, end in pairwise(route)]
    ink = axes.transData.transform(np.concatenate([*along, [point for _, point in sites]]))
    markers = ink[-len(sites) :]
    numbers = [text.get_window_extent() for text in axes.texts]
    taken: list[Bbox] = []

    def clutter(label: Annotation, side: Point) -> float:
        label.xyann = side
        box = label.get_window_extent().padded(3)
        inside = axes.bbox.count_contains(box.corners()) == 4
        if not inside or box.count_overlaps(taken) or box.padded(6).count_contains(markers):
            return np.inf
        return box.count_contains(ink) + 3 * box.count_overlaps(numbers)

    for text, point in sites:
        label = axes.annotate(text, point, (0, 0), textcoords="offset points", in_layout=False, **SITE_LABEL)
        cost, _, side = min((clutter(label, side), rank, side) for rank, side in enumerate(SIDES))
        if cost == np.inf:
            label.remove()  # the table below the figure has it
            continue
        label.xyann = side
        taken.append(label.get_window_extent())
        axes.annotate("", point, side, textcoords="offset points", arrowprops=LEADER, in_layout=False)
