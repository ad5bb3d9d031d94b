"""Fit results as tables for the terminal."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Group, RenderableType
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from ivbench.cli.console import out
from ivbench.formatting import format_measurement, format_value
from ivbench.names import PARAMETERS

if TYPE_CHECKING:
    from ivbench.fitting import FitResult
    from ivbench.fitting.comparison import Compared

_STATUS_STYLES = {"ok": "green", "fixed": "dim", "at-bound": "yellow", "undetermined": "yellow"}
_PERCENTAGES = ("FF", "efficiency")
# What differs between warnings of one kind: figures, and names of parameters and models.
_PARTICULARS = re.compile(r"-?\b\d[\d.e+-]*|\b[IRn]_\w+,? ?|\S+-diode\S*|s? lies?|\(S_I.*|, at .*")
_LEGEND = "A value in (brackets) is undetermined, or at a bound."
_CURVES_NAMED = 6


def fit_table(result: FitResult) -> RenderableType:
    """One fit in full: parameters, quality, figures of merit, warnings and advice."""
    from ivbench.analysis.advice import advise

    return Group(
        *_heading(result),
        Text(f"Method {result.method}; {result.choice or f'model {result.model}.'}"),
        Text(),
        _parameters(result),
        Text(),
        *_quality(result),
        *_metrics(result),
        bullets("Warnings", result.warnings),
        bullets("Advice", advise(result), "cyan"),
        Text(),
    )


def summary_table(results: Sequence[FitResult]) -> Table:
    """A row for each fit."""
    headings = "#", "curve", "kind", "model", "T/K", "Isc", "Voc", "FF", "n_1", "R_s", "R_sh", "χ²_red", ""
    table = plain_table(*headings, left=4)
    for number, (name, result) in enumerate(zip(_names(results), results, strict=True), 1):
        table.add_row(
            str(number),
            Text(name),
            result.kind,
            result.model,
            f"{result.temperature_K:.2f}",
            *(_metric(result, metric, brief=True) for metric in ("Isc_A", "Voc_V", "FF")),
            *(estimate_text(result, parameter) for parameter in ("n_1", "R_s", "R_sh")),
            _chi2(result),
            Text("" if result.describes_data else "misfit", "red"),
        )
    return table


def comparison_table(compared: Sequence[Compared]) -> RenderableType:
    """All methods on one curve: their parameters, then how each fares by every criterion."""
    results = [one.result for one in compared if one.result is not None]
    names = [name for name in PARAMETERS if any(name in _fitted(result) for result in results)]
    blocks: list[RenderableType] = []
    for start in range(0, len(names), 3):
        block = plain_table("method", *names[start : start + 3])
        for result in results:
            block.add_row(result.method, *(estimate_text(result, name) for name in names[start : start + 3]))
        blocks += [block, Text()]
    scores = plain_table("method", "model", "χ²_red", "RMS", "relative σ", "area ε", left=2)
    for result in results:
        shares = (_percent(result.criteria[name]) for name in ("relative", "area"))
        scores.add_row(result.method, result.model, _chi2(result), _rms(result), *shares)
    own = [f"{one.method}: {text}" for one in results[1:] for text in one.warnings if text not in results[0].warnings]
    return Group(
        *_heading(results[0]),
        Text(),
        *blocks,
        scores,
        Text(_LEGEND, "dim"),
        bullets("No result", [f"{one.method}: {one.error}" for one in compared if one.result is None], "dim"),
        bullets("Warnings", [*results[0].warnings, *own]),
        Text(),
    )


def shared_warnings(results: Sequence[FitResult]) -> RenderableType:
    """Each kind of warning once, with the rows of the summary that it concerns."""
    kinds: dict[str, dict[int, str]] = {}
    for number, result in enumerate(results, 1):
        for text in result.warnings:
            kinds.setdefault(_PARTICULARS.sub("", text)[:60], {}).setdefault(number, text)
    lines = []
    for texts in kinds.values():
        first, *others = texts
        listed = ", ".join(map(str, others[:_CURVES_NAMED]))
        listed += f" and {len(others) - _CURVES_NAMED} more" if len(others) > _CURVES_NAMED else ""
        if len(set(texts.values())) > 1:
            lines.append(f"{first}: {texts[first]} Likewise {listed}.")
        else:
            rows = "All" if len(texts) == len(results) else f"{first}, {listed}".rstrip(", ")
            lines.append(f"{rows}: {texts[first]}")
    return Group(Text(_LEGEND, "dim"), bullets("Warnings, by row (--details prints each fit in full)", lines), Text())


def bullets(title: str, lines: Sequence[str], style: str = "yellow") -> RenderableType:
    if not lines:
        return Group()
    grid = Table.grid(padding=(0, 1))
    grid.add_column(style=style)
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("-", Text(line))
    return Group(Text(), Text(title, f"bold {style}"), grid)


def print_wide(table: Table) -> None:
    """Keep each row on one line. A narrow terminal wraps it, which is better than digits cut off."""
    out.print(Segments(out.render(table, out.options.update_width(10_000))), crop=False)


def plain_table(*headings: str, left: int = 1) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    return table


def _heading(result: FitResult) -> list[Text]:
    curve = result.curve
    name = curve.source if curve.label == Path(curve.source).stem else f"{curve.source} [{curve.label}]"
    facts = [f"{curve.kind.capitalize()} curve", f"{result.n_used} of {len(curve)} points used"]
    facts += [f"{result.temperature_K:.2f} K"] + ([f"{curve.cells} cells in series"] if curve.cells > 1 else [])
    facts += [f"{curve.area_cm2:g} cm²"] if curve.area_cm2 else []
    return [Text(name, "bold", overflow="fold"), Text(", ".join(facts))]


def _fitted(result: FitResult) -> list[str]:
    return [name for name in result.parameters if name != "I_L" or result.kind == "light"]


def _parameters(result: FitResult) -> Table:
    table = plain_table("", "value ± σ", "systematic", "95 % interval", "status")
    intervals = result.intervals()
    for name in _fitted(result):
        parameter, unit = result.parameters[name], result.units[name]
        fixed = parameter.status == "fixed"
        table.add_row(
            name,
            estimate_text(result, name),
            f"± {format_value(parameter.sigma_systematic, unit, 2)}" if parameter.sigma_systematic else "–",
            "" if fixed else _interval(*intervals[name], unit),
            Text(parameter.status, _STATUS_STYLES[parameter.status]),
        )
    return table


def _interval(low: float, high: float, unit: str) -> str:
    """With enough digits to tell the ends apart."""
    relative = abs(high - low) / max(abs(low), abs(high), 1e-300) if high < float("inf") else 1.0
    digits = next((count for count in range(3, 9) if relative > 10.0 ** (2 - count)), 9)
    return f"{format_value(low, unit, digits)} to {format_value(high, unit, digits)}"


def estimate_text(result: FitResult, name: str) -> Text:
    """A value that the curve does not settle is never shown with an error bar."""
    if name not in _fitted(result):
        return Text("–", "dim")
    parameter, unit = result.parameters[name], result.units[name]
    if parameter.status == "ok":
        return Text(format_measurement(parameter.value, parameter.sigma, unit))
    if parameter.status == "fixed":
        return Text(format_value(parameter.value, unit), "dim")
    return Text(f"({format_value(parameter.value, unit, 2)})", "yellow")


def _quality(result: FitResult) -> list[Text]:
    figures = [f"RMSE {result.rmse_A:.4e} {result.units['I_L']}"]
    if result.p_value is not None:
        figures.append(f"χ²_red {result.chi2_red:.3g} on {result.dof} degrees of freedom, p = {result.p_value:.2g}")
    figures += [f"{name} {format_value(value)}" for name, value in result.extras.items()]
    return [Text(", ".join(figures)), Text(f"Verdict: {result.verdict}", "" if result.describes_data else "red")]


def _metrics(result: FitResult) -> list[RenderableType]:
    known = [name for name, value in result.metrics.items() if value is not None]
    if not known:
        return []
    grid = Table.grid(padding=(0, 2))
    cells = [[name.split("_")[0], _metric(result, name)] for name in known]
    half = (len(cells) + 1) // 2
    for row, first in enumerate(cells[:half]):
        grid.add_row(*first, "", *(cells[half + row] if half + row < len(cells) else ()))
    return [Text(), Text("From the measured points", "bold"), grid]


def _metric(result: FitResult, name: str, brief: bool = False) -> str:
    from ivbench.fitting.key_points.metrics import metric_units

    measured = result.metrics[name]
    if measured is None:
        return "–"
    scale, unit = (100, "%") if name in _PERCENTAGES else (1, metric_units(result.curve.per_area)[name])
    if brief:
        return format_value(scale * measured.value, unit, 3 if name in _PERCENTAGES else 4)
    return format_measurement(scale * measured.value, scale * measured.sigma, unit)


def _chi2(result: FitResult) -> str:
    """With estimated weights χ²_red tests nothing, so it is not shown."""
    return "–" if result.p_value is None else f"{result.chi2_red:.3g}"


def _rms(result: FitResult) -> str:
    return format_value(result.rmse_A, result.units["I_L"])


def _percent(share: float | None) -> str:
    return "–" if share is None else format_value(100 * share, "%", 3)


def _names(results: Sequence[FitResult]) -> list[str]:
    """As short as tells the curves apart."""
    paths = [Path(result.curve.source) for result in results]
    labels = [result.curve.label for result in results]
    short = [
        path.name if label == path.stem else f"{path.name} [{label}]" for path, label in zip(paths, labels, strict=True)
    ]
    in_runs = all(path.parent.name == "sweeps" for path in paths)
    if in_runs and len({path.parent for path in paths}) > 1:
        return [f"{path.parent.parent.name} [{label}]" for path, label in zip(paths, labels, strict=True)]
    if in_runs or len(set(paths)) == 1:
        return labels
    return (
        short
        if len(set(short)) == len(short)
        else [str(path.parent / name) for path, name in zip(paths, short, strict=True)]
    )
