"""Figures as SVG that can stand inside an HTML page."""

import io
import re
import warnings

import matplotlib.figure
import matplotlib.style

from planner.report.document import Figure
from planner.report.style import PHONE_WIDTH_IN, RC

_TAG = re.compile(r"<[^>]+>")
_ID_OR_REFERENCE = re.compile(r'( id="|href="#|url\(#)')
_FONT_FAMILY = re.compile(r"font-family: [^;\"]*;?")
_NAMESPACE = re.compile(r' xmlns(:\w+)?="[^"]*"')


def render_svg(figure: Figure, width_in: float, prefix: str) -> str:
    """Draw the figure. Its ids start with `prefix`, since all the figures of a page share one namespace."""
    height_in = figure.height_in if width_in > PHONE_WIDTH_IN else figure.phone_height_in or figure.height_in
    stream = io.StringIO()
    with matplotlib.style.context(["default", RC, {"svg.hashsalt": prefix}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies the font
        canvas = matplotlib.figure.Figure(figsize=(width_in, height_in), layout="constrained")
        figure.draw(canvas)
        canvas.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))

    def inline(tag: re.Match[str]) -> str:
        return _ID_OR_REFERENCE.sub(rf"\g<1>{prefix}-", _NAMESPACE.sub("", _FONT_FAMILY.sub("", tag[0])))

    svg = stream.getvalue()
    return _TAG.sub(inline, svg[svg.index("<svg") :])
