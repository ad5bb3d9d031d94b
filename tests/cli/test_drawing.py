"""What the commands print fits a terminal of 80 columns, and hides nothing that matters."""

import numpy as np
import pytest
from rich.cells import cell_len
from typer.testing import CliRunner

from ivbench.cli.drawing import draw, draw_digest
from ivbench.cli.main import app
from ivbench.config import example_configs
from ivbench.findings import Finding
from ivbench.present.digest import Digest
from ivbench.present.document import Paragraph
from ivbench.present.table import Table
from tests.acquisition.runs import DARK, LIGHT, make_config, measure
from tests.importer.samples import V, cell, rows

LONG = "a-sample-with-a-long-name-太陽電池-" * 3


@pytest.fixture(autouse=True)
def terminal_of_80(monkeypatch):
    monkeypatch.setattr("ivbench.cli.console.out.width", 80)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "cells").mkdir()
    for number in range(4):
        noise = 1e-5 * np.random.default_rng(number).normal(size=len(V))
        text = "V,I\n" + rows(V, cell(voc=0.6 + 0.005 * number)[1] + noise)
        (folder / "cells" / f"{LONG}{number}.csv").write_text(text, encoding="utf-8")
    run = measure(folder, make_config(LIGHT, DARK, plan__temperatures_C=[25.0, 35.0, 45.0])).session.out
    return {"RUN": run, "CELLS": folder / "cells", "CELL": folder / "cells" / f"{LONG}0.csv"} | example_configs()


@pytest.mark.parametrize(
    "command",
    [
        "fit CELL --model one-diode",
        "fit CELL --model one-diode --compare",
        "fit CELLS --model two-diode --area 1 --irradiance 1000",
        "fit CELLS --model one-diode --details",
        "summary RUN CELLS --model one-diode",
        "summary RUN CELLS --details --u-irradiance 0.01",
        "series RUN --together",
        "refit RUN --details",
        "intensity RUN --details --model two-diode",
        "translate RUN --details",
        "screen CELLS --model one-diode --select 2",
        "screen CELLS --model one-diode --select 2 --restarts 3 --details",
        "check daq --simulate",
        "run smu-only --simulate --out new --details",
        "--help",
    ],
)
def test_every_command_fits_80_columns(inputs, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = CliRunner().invoke(app, [str(inputs.get(word, word)) for word in command.split()])
    assert printed.exit_code == 0, printed.output
    lines = printed.stdout.splitlines()
    assert len(lines) > 8
    assert [line for line in lines if cell_len(line) > 80] == []


def test_a_wide_table_is_split_and_keeps_every_digit(capsys):
    numbers = [f"{place}.23456 ± 0.00078 mA/cm²" for place in range(9)]
    draw(Table("How to read it.", ["Name", *"abcdefghi"], [[LONG, *numbers]]))
    printed = capsys.readouterr().out
    assert max(map(cell_len, printed.splitlines())) <= 80
    assert all(number in printed for number in numbers)
    assert printed.count("Name") > 1
    assert printed.count("How to read it.") == 1


def test_problems_come_first_and_notes_are_folded(capsys):
    findings = [Finding(kind, kind, f"A {kind} arose.") for kind in ("note", "warning", "problem")]
    digest = Digest("Cell", [Paragraph("In brief")], findings, [Paragraph("In full")])
    draw_digest(digest)
    brief = capsys.readouterr().out
    assert brief.index("A problem") < brief.index("In brief") < brief.index("A warning") < brief.index("1 routine note")
    assert "A note" not in brief
    draw_digest(digest, details=True)
    full = capsys.readouterr().out
    assert full.index("A problem") < full.index("In full") < full.index("A warning") < full.index("A note")
