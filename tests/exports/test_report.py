import re
from html import escape

import pytest

import ivbench
from ivbench.analysis.pipeline import analyse_curves
from ivbench.output.reports.pdf import render_pdf
from ivbench.output.reports.typesetting import Font
from ivbench.present.charts.plot import Chart
from ivbench.present.document import Bullets, Document, Heading
from ivbench.present.run_report import run_document
from ivbench.present.table import Table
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


@pytest.mark.parametrize("suffix", [".pdf", ".html", ".xlsx", ".json", ".csv"])
def test_a_file_name_that_is_not_utf8_is_written_all_the_same(results, tmp_path, suffix):
    name = b"Zelle \xe4".decode(errors="surrogateescape")
    imported = analyse_curves([results.sweeps[0].curve.replace(label=name, source=f"{name}.csv")], "two-diode")
    (ivbench.report if suffix in (".pdf", ".html") else ivbench.export)(imported, path := tmp_path / f"out{suffix}")
    assert path.stat().st_size > 1000
    assert suffix != ".pdf" or "Zelle \ufffd.csv" in runs.pdf_text(path)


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
    problems, warnings = ({item.hint: item for item in some.items} for some in blocks_of(document, Bullets)[:2])
    assert "model.misses" in problems and "123" in warnings["series.poor_fits"]
    assert blocks_of(document, Bullets)[-1].folded.endswith("routine notes")
    figures = next(table for table in blocks_of(document, Table) if "Voc" in table.header)
    voc = [float(cell.split()[0]) for cell in figures.column("Voc")]
    assert (len(voc), voc[0], voc[-1]) == (10, pytest.approx(922, abs=2), pytest.approx(636, abs=2))
    assert any("against temperature" in chart.caption for chart in blocks_of(document, Chart))


def test_lines_fit_their_width_and_keep_a_value_with_its_unit():
    font = Font(8)
    lines = font.wrap(f"The value is 12.345 ± 0.067 mA in {'x' * 60}", 1.2)
    assert "12.345 ± 0.067 mA" in lines[1]
    assert max(map(font.width, lines)) <= 1.2


def test_a_long_table_runs_over_pages():
    table = Table("Long", ["Name"], [[str(number)] for number in range(120)])
    assert render_pdf(Document("Title", "", False, [Heading("Rows"), table])).count(b"/Type /Page ") == 3
