"""The terminal, the window and every kind of file give a figure the same value, uncertainty and status."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QLabel

import ivbench
from ivbench.analysis.sweep import fit_sweep
from ivbench.gui.review.import_dialog import ImportDialog
from ivbench.gui.sweep.results_panel import ResultsPanel
from ivbench.physics.diode import Diode, current
from ivbench.present import fits
from tests.exports import runs
from tests.gui.hands import wait_until


def write_curve(folder, noise_A):
    voltage = np.linspace(0, 0.6, 40)
    amperes = current(Diode(0.03, 1e-9, 1.3, R_s=0.5, R_sh=800), voltage, 298.15)
    amperes += np.random.default_rng(1).normal(0, noise_A, len(voltage))
    np.savetxt(folder / "cell.csv", np.column_stack([voltage, amperes]), delimiter=",", header="V (V),I (A)")
    return folder / "cell.csv"


def typed_run(folder):
    typed = {"bench__temperature": None, "plan__temperatures_C": [25.0], "uncertainty__temperature_K": 0.5}
    return runs.simulate(folder / "run", fit__model="auto", **typed)


INPUTS = {
    "imported": (lambda folder: write_curve(folder, 1e-5), "ok"),
    "badly determined": (lambda folder: write_curve(folder, 4e-4), "undetermined"),
    "typed temperature": (typed_run, None),
}


def window_text(window, path):
    window.open_paths([path])
    if path.is_file():
        wait_until(lambda: (dialog := window.findChild(ImportDialog)) and not dialog.worker.busy)
        window.findChild(ImportDialog).accept()
    wait_until(lambda: window.review.results and not window.review.busy)
    labels = window.review.findChild(ResultsPanel).findChildren(QLabel)
    headline = window.review.sweep.panel.headline
    large = [f"{headline.text(name)} {tile.remark.text()}" for name, tile in headline.tiles.items() if tile.isVisible()]
    return " ".join([*large, *(label.text() for label in labels if label.isVisible())])


def close(number):
    return pytest.approx(number, rel=1e-9, abs=0)


def squeezed(text):
    """Without what layout adds: spaces, line breaks and the brackets round a status."""
    return re.sub(r"[\s()]", "", text)


@pytest.mark.parametrize("name", INPUTS)
def test_every_output_gives_the_same_value_uncertainty_and_status(name, tmp_path, open_window, capsys):
    make, status = INPUTS[name]
    path = make(tmp_path)
    sweep = fit_sweep(ivbench.read(path)[0])
    fit = sweep.fit
    assert status in (None, sweep.status)
    for command, suffixes in {"report": ("html", "pdf"), "export": ("csv", "xlsx", "json")}.items():
        for suffix in suffixes:
            assert runs.ivbench(command, path, "--out", tmp_path / f"out.{suffix}") == 0
    capsys.readouterr()
    runs.ivbench("fit", path, "--details")
    texts = {
        "terminal": capsys.readouterr().out,
        "window": window_text(open_window(), path),
        "html": html.unescape(re.sub("<[^>]*>", "", (tmp_path / "out.html").read_text(encoding="utf-8"))),
        "pdf": runs.pdf_text(tmp_path / "out.pdf"),
    }
    written = {key: value for key, value in fits.parameter_values(fit).items() if key in fit.free}
    written |= fits.metric_values(sweep.metrics, per_area=False)
    for output, text in texts.items():
        assert [key for key, value in written.items() if squeezed(value.brief) not in squeezed(text)] == [], output
        assert "not calibrated" in " ".join(text.split()), output

    runs.ivbench("fit", path, "--json")
    exported = json.loads((tmp_path / "out.json").read_bytes())
    records = [exported["sweeps"][0], json.loads(capsys.readouterr().out)[0]]
    rows = [pd.read_csv(tmp_path / "out.csv").iloc[0], pd.read_excel(tmp_path / "out.xlsx").iloc[0], *exported["table"]]
    for key in fit.free:
        value, sigma, systematic, state = fit.parameters[key]
        expected = [close(value), close(sigma), close(systematic) if path.is_dir() else None, state]
        for record in records:
            assert [record["parameters"][key][part] for part in fit.parameters[key]._fields] == expected
        for row in rows:
            cells = [row[key + ending] for ending in ("", "_sigma", "_sigma_systematic", "_status")]
            assert [None if pd.isna(cell) else cell for cell in cells] == expected
    for key, measured in sweep.metrics.items():
        if measured:
            statuses = [*(one["metrics"][key]["status"] for one in records), *(row[f"{key}_status"] for row in rows)]
            assert set(statuses) == {measured.status}
            found = [(record["metrics"][key]["value"], record["metrics"][key]["sigma"]) for record in records]
            found += [(row[key], row[f"{key}_sigma"]) for row in rows]
            assert found == [close(tuple(measured))] * len(found)
    assert {pd.isna(row["chi2_red"]) for row in [*rows, records[0]]} == {fit.weights_estimated}
