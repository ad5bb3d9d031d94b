"""Run the manual's examples. `python docs/examples.py` renews the tutorial's output and pictures.

A page's `sh`, `console` and `python` blocks, and its indented commands, run in order in one folder. A comment on the
line above a block changes that: `<!-- file: NAME -->` adds the block to a file, and `<!-- not run: WHY -->` skips it.
"""

import contextlib
import re
import shlex
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from typer.testing import CliRunner

import ivbench
from ivbench.cli.main import app

DOCS = Path(__file__).resolve().parent
TUTORIAL = DOCS / "tutorial.md"
_BLOCK = re.compile(
    r"^(?:<!-- (?P<order>file|not run): (?P<argument>.*) -->\n\n?)?"
    r"(?:```(?P<language>\w+)\n(?P<fenced>(?s:.*?))^```$|(?P<indented>(?:    ivbench .*\n)+))",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Example:
    language: str
    text: str
    file: str | None
    span: tuple[int, int]

    @property
    def commands(self) -> list[str]:
        prompt = "$ " if self.language == "console" else ""
        lines = map(str.strip, self.text.splitlines()) if self.language in ("sh", "console") else ()
        return [line.removeprefix(prompt) for line in lines if line.startswith(f"{prompt}ivbench ")]


def examples(page: str) -> Iterator[Example]:
    for match in _BLOCK.finditer(page):
        part = "indented" if match["indented"] else "fenced"
        example = Example(match["language"] or "sh", match[part], match["argument"], match.span(part))
        if match["order"] != "not run" and (example.file or example.commands or example.language == "python"):
            yield example


def run_command(command: str) -> str:
    """What it prints in a terminal of 80 columns."""
    with mock.patch("ivbench.cli.console.out._width", 80):
        result = CliRunner().invoke(app, shlex.split(command, comments=True)[1:], catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"`{command}` ended with status {result.exit_code}:\n{result.output}")
    return "".join(f"{line.rstrip()}\n" for line in result.stdout.splitlines())


def run_page(page: str) -> str:
    """In the current folder. Returns the page with today's output in its `console` blocks."""
    names: dict[str, object] = {"__name__": "example"}
    renewed, position = "", 0
    for example in examples(page):
        if example.file:
            with Path(example.file).open("a", encoding="utf-8") as file:
                file.write(example.text + "\n")
        elif example.language == "python":
            exec(example.text, names)
        transcript = "".join(f"$ {command}\n{run_command(command)}" for command in example.commands)
        if example.language == "console":
            renewed += page[position : example.span[0]] + transcript
            position = example.span[1]
    return renewed + page[position:]


def draw_pictures(run: str) -> None:
    """Two of the report's own charts."""
    from matplotlib.figure import Figure

    from ivbench.output.reports.drawing import WIDTH_IN, chart_height_in, draw_chart, report_style
    from ivbench.present.charts.plot import Chart
    from ivbench.present.run_report import run_document

    charts = [block for block in run_document(ivbench.analyse_run(run)).blocks if isinstance(block, Chart)]
    for name, opening in {"curves": "Measured points", "parameters": "Parameters of"}.items():
        chart = next(chart for chart in charts if chart.caption.startswith(opening))
        with report_style():
            figure = Figure(figsize=(WIDTH_IN, chart_height_in(chart)))
            draw_chart(figure, chart, 0.0, 0.0)
            figure.savefig(DOCS / "images" / f"tutorial-{name}.png", dpi=120)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        TUTORIAL.write_text(run_page(TUTORIAL.read_text(encoding="utf-8")), encoding="utf-8")
        draw_pictures("second")
