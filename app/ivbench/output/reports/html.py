"""A document as one HTML file that needs nothing else."""

import base64
import io
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from ivbench.output.reports.drawing import WIDTH_IN, chart_height_in, draw_chart, rasterise_dense_points, report_style
from ivbench.present.charts.plot import Chart
from ivbench.present.document import SIMULATED_NOTICE, Document, split_symbols
from ivbench.present.table import Cell


def render_html(document: Document) -> bytes:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(symbols=_with_symbols, image=_image, kind=lambda block: type(block).__name__)
    environment.filters["tone"] = lambda text: Cell.of(text).tone
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    with report_style():
        return template.render(document=document, notice=SIMULATED_NOTICE).encode(errors="replace")


def _with_symbols(text: str) -> Markup:
    symbol = Markup('<span title="{}">{}<sub>{}</sub></span>')
    return Markup().join(symbol.format(*piece) if piece[1] else piece[0] for piece in split_symbols(text))


def _image(chart: Chart) -> str:
    figure = Figure(figsize=(WIDTH_IN, chart_height_in(chart)))
    draw_chart(figure, chart, 0.0, 0.0)
    rasterise_dense_points(figure)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode("ascii")
