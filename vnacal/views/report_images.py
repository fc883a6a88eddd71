"""Puts a figure into a report, quickly."""

import base64
import io
from html import escape

from matplotlib import rc_context
from matplotlib.figure import Figure

# In inches, round each panel: room for its title, its labels and ticks such as "−0.0025".
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.84, 0.14, 0.32, 0.5


def image(figure: Figure, description: str) -> str:
    _lay_out(figure)
    svg = io.BytesIO()
    # As text, the labels need no outlines, and stay sharp.
    with rc_context({"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Arial"]}):
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def _lay_out(figure: Figure) -> None:
    """With fixed margins, as measuring every label would take most of the report's time."""
    figure.set_layout_engine(None)
    width, height = figure.get_size_inches()
    legend = sum(each.get_window_extent().height / figure.dpi + 0.08 for each in figure.legends)
    for axes in figure.axes:
        place = axes.get_subplotspec()
        assert place is not None
        rows, columns, *_ = place.get_geometry()
        cell_width, cell_height = width / columns, (height - legend) / rows
        across, up = cell_width - _LEFT - _RIGHT, cell_height - _TOP - _BOTTOM
        left = place.colspan.start * cell_width + _LEFT
        bottom = height - (place.rowspan.start + 1) * cell_height + _BOTTOM
        axes.set_position((left / width, bottom / height, across / width, up / height))
        axes.set_title("", y=1.0)  # a stated height spares the search for one, for all titles
        axes.xaxis.set_label_coords(0.5, -0.28 / up)
        axes.yaxis.set_label_coords(-0.64 / across, 0.5)
        axes.locator_params(nbins=5)
