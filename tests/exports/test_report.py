import re
from html import escape

import pytest

import ivbench
from ivbench.analysis.pipeline import analyse_curves
from ivbench.output.reports.columns import Column
from ivbench.output.reports.document import Bullets, Chart, Document, Heading, Table
from ivbench.output.reports.pdf import render_pdf
from ivbench.output.reports.run import run_document
from ivbench.output.reports.typesetting import Font
from ivbench.output.reports.wording import merged
from tests.exports import runs
from tests.exports.runs import AWKWARD_NAME


def blocks_of(document, kind):
    return [block for block in document.blocks if isinstance(block, kind)]


def test_the_page_is_self_contained_marked_and_escaped(results, tmp_path):
    ivbench.report(results, path := tmp_path / "run.html")
    page = path.read_text(encoding="utf-8")
    assert escape(AWKWARD_NAME) in page and "<b>" not in page and "<script" not in page
    assert "SIMULATED DATA" in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    for words in ("MODEL 2400", "Uncertainty budget", "Arrhenius", "Joint fit", "Hysteresis", "tracking", "improve"):
        assert words in page


def test_a_pdf_of_one_imported_curve(results, tmp_path):
    curve = results.sweeps[0].step.curve.replace(label=AWKWARD_NAME, source="")
    imported = analyse_curves([curve])
    assert not run_document(imported).simulated
    ivbench.report(imported, path := tmp_path / "one.pdf")
    assert path.read_bytes().startswith(b"%PDF")


def test_a_sweep_copied_out_of_a_simulated_run_is_still_marked(results, tmp_path):
    (copy := tmp_path / "copy.csv").write_bytes(results.sweeps[0].sweep.path.read_bytes())
    assert run_document(analyse_curves(ivbench.read(copy), "two-diode")).simulated


def test_curves_with_no_fit_still_get_a_report(tmp_path):
    (short := tmp_path / "short.csv").write_text("V (V),I (A)\n0,1\n0.3,0.99\n0.5,0.9\n0.6,0\n", encoding="utf-8")
    assert runs.ivbench("report", short, "--out", tmp_path / "short.html") == 1
    assert "1 with no fit" in (tmp_path / "short.html").read_text(encoding="utf-8")


def test_a_cold_thin_film_cell_is_said_not_to_fit_and_keeps_its_voc(shared_data):
    curves = [curve for curve in ivbench.read(shared_data / "field" / "empa_ivt") if curve.kind == "light"]
    document = run_document(analyse_curves(curves, "one-diode"))
    assert any("does not describe" in text and "123" in text for text in blocks_of(document, Bullets)[0].items)
    figures = next(table for table in blocks_of(document, Table) if "Voc (mV)" in table.header)
    voc = [float(row[figures.header.index("Voc (mV)")].split("(")[0]) for row in figures.rows]
    assert (len(voc), voc[0], voc[-1]) == (10, pytest.approx(922, abs=2), pytest.approx(636, abs=2))
    assert any("against temperature" in chart.caption for chart in blocks_of(document, Chart))


@pytest.mark.parametrize(
    ("column", "value", "sigma", "text"),
    [
        (Column(1e3, "mA"), 0.1500066, 5e-6, "150.0066(50)"),
        (Column(1.0, ""), -13.72, 2.94, "−13.7(2.9)"),
        (Column(1.0, ""), 18743.0, 4680.0, "18700(4700)"),
        (Column(1.0, ""), 1.2345, 0.0996, "1.23(10)"),
        (Column(1.0, "A", powers=True), 4.012e-11, 1.2e-12, "4.01(12)×10⁻¹¹"),
        (Column(1.0, ""), 2.0, None, "2.000"),
        (Column(1.0, ""), float("inf"), float("inf"), "∞"),
    ],
)
def test_values_are_rounded_to_their_uncertainty(column, value, sigma, text):
    assert column.cell(value, sigma) == text


def test_intervals_show_the_ends_that_they_have():
    column = Column(1.0, "A")
    assert [column.span(*ends) for ends in ((0, 2.5), (3, float("inf")), (2e-12, 3e-9))] == [
        "< 2.5",
        "> 3.0",
        "10⁻¹²–10⁻⁸",
    ]


def test_like_remarks_are_said_once():
    remarks = [(1, "R_s is ±25 %."), (2, "R_sh is ±31 %."), *((number, "No area.") for number in (1, 2, 3))]
    assert merged(remarks, 3) == ["Sweep 1: R_s is ±25 %. Similarly for sweep 2.", "All sweeps: No area."]


def test_lines_fit_their_width_and_keep_a_value_with_its_unit():
    font = Font(8)
    lines = font.wrap(f"The value is 12.345 ± 0.067 mA in {'x' * 60}", 1.2)
    assert "12.345 ± 0.067 mA" in lines[1]
    assert max(map(font.width, lines)) <= 1.2


def test_a_long_table_runs_over_pages():
    table = Table("Long", ["Name"], [[str(number)] for number in range(120)])
    assert render_pdf(Document("Title", "", False, [Heading("Rows"), table])).count(b"/Type /Page ") == 3
