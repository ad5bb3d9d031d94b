"""Keeping results in their run folder: parameters.csv, results.json and summary.json."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ivbench import __version__
from ivbench.analysis.summaries.of_runs import results_rows
from ivbench.analysis.summaries.stored import stamp, store_rows
from ivbench.errors import UsageError
from ivbench.output.exports.workbook import rows_as_csv
from ivbench.present.columns import record
from ivbench.quantities import METRICS, PARAMETERS
from ivbench.storage import storage_error, strict_json, write_atomically

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult
    from ivbench.files.run_folder import RunFolder, Sweep

PARAMETERS_FILE = "parameters.csv"
RESULTS_FILE = "results.json"
_REFITS = "refits"
# The columns that are quick to find, since a row is written after each sweep.
_SAVED = (
    *("status", "model", "method"),
    *(name + ending for name in PARAMETERS for ending in ("", "_sigma", "_sigma_systematic", "_status")),
    *("chi2_red", "p_value", "rmse_A", "n_used"),
    *(name + ending for name in METRICS for ending in ("", "_sigma")),
    "remark",
    *("efficiency_sigma_total", "efficiency_status"),
    "pixel",
)


def parameter_row(step: SweepResult, sweep: Sweep | None = None) -> dict[str, Any]:
    """A row of parameters.csv, in A, V, W, Ω and K. Every row has the same keys; what is unknown is None."""
    row = {"sweep": sweep.name if sweep else step.curve.source} | record(step, ("label", "temperature_K", "kind"))
    return (
        row | {"direction": sweep and sweep.direction, "setpoint_K": sweep and sweep.setpoint_K} | record(step, _SAVED)
    )


def write_parameters(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Replace the file atomically. Text that a spreadsheet would run as a formula is kept as text."""
    write_atomically(path, rows_as_csv([dict(row) for row in rows]))


def save_results(results: RunResults) -> list[Path]:
    """Save as the run's own results if they are: fitted as its config says, and with sweeps not saved before.

    Anything else is saved as a refit, so that no earlier result is lost.
    """
    run = _run_of(results)
    settings = run.config.fit
    as_configured = (results.model, results.method, results.fix) == (settings.model, settings.method, settings.fix)
    as_configured &= all(one.curve.keep_outliers == settings.keep_outliers for one in results.sweeps)
    if as_configured and _has_new_sweeps(results, run.path / RESULTS_FILE):
        return _write_own(results)
    return save_refit(results)


def replace_results(results: RunResults) -> list[Path]:
    """Save as the run's own results. The earlier ones move to refits/NNN_before_correction."""
    run = _run_of(results).path
    if earlier := [run / name for name in (PARAMETERS_FILE, RESULTS_FILE) if (run / name).exists()]:
        folder = _new_refit(run, "before_correction")
        for path in earlier:
            write_atomically(folder / path.name, path.read_bytes())
    return _write_own(results)


def save_refit(results: RunResults) -> list[Path]:
    """Save into a new folder, refits/NNN_MODEL_METHOD."""
    return _write(results, _new_refit(_run_of(results).path, f"{results.model}_{results.method}"))


def _new_refit(run: Path, name: str) -> Path:
    parent = run / _REFITS
    try:
        parent.mkdir(exist_ok=True)
        numbers = (path.name.partition("_")[0] for path in parent.iterdir())
        number = 1 + max((int(digits) for digits in numbers if digits.isdecimal()), default=0)
        folder = parent / f"{number:03d}_{name}"
        folder.mkdir()
    except OSError as error:
        raise storage_error(parent, error) from error
    return folder


def _run_of(results: RunResults) -> RunFolder:
    if results.folder is None:
        raise UsageError("These results are of imported curves, and have no run folder. Export them instead.")
    return results.folder


def _has_new_sweeps(results: RunResults, path: Path) -> bool:
    if not path.exists():
        return True
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))["run"]["sweeps"]
        return saved != _run_of(results).manifest["sweeps"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _write_own(results: RunResults) -> list[Path]:
    run = _run_of(results).path
    paths = _write(results, run)
    store_rows(run, results_rows(results), stamp(run))
    return paths


def _write(results: RunResults, folder: Path) -> list[Path]:
    # JSON comes first: on Windows a spreadsheet may hold the table open, and that must not cost both.
    paths = [folder / RESULTS_FILE]
    write_atomically(paths[0], strict_json({"ivbench_version": __version__} | results.to_dict()))
    if results.sweeps:
        paths.insert(0, folder / PARAMETERS_FILE)
        write_parameters(paths[0], [parameter_row(one, one.sweep) for one in results.sweeps])
    return paths
