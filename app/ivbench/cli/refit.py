"""`ivbench refit`: fit a run again, beside its earlier results."""

from pathlib import Path
from typing import Annotated

import typer

from ivbench.cli.command import Details, Json
from ivbench.cli.console import err, print_json
from ivbench.cli.fit import Fix, parse_fix
from ivbench.cli.output import Method, Model, staged_progress
from ivbench.cli.series import Gap, Together, check_choices, parse_band_gap, report_failures
from ivbench.errors import DataError


def refit(
    run: Annotated[Path, typer.Argument(metavar="RUN", readable=False, help="A run folder.")],
    model: Model = None,
    method: Method = None,
    fix: Fix = None,
    together: Together = False,
    band_gap: Gap = None,
    keep_outliers: Annotated[
        bool, typer.Option("--keep-outliers", help="Fit spikes too; chi2 sets them aside.")
    ] = False,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Fit a run again, into RUN/refits. Its raw data and earlier results stay as they are."""
    check_choices(model, method)
    held, gap = parse_fix(fix) or None, parse_band_gap(band_gap)

    from ivbench.analysis.pipeline import analyse_run
    from ivbench.cli.drawing import draw_digest
    from ivbench.output.saving import save_refit
    from ivbench.present.digest import run_digest, series_digest

    with staged_progress() as progress:
        results = analyse_run(
            run,
            model,
            method,
            fix=held,
            together=together,
            band_gap=gap,
            keep_outliers=keep_outliers or None,
            progress=progress,
        )
    if not any(one.fit for one in results.sweeps):
        reasons = [one.remark for one in results.sweeps] + [failure.error for failure in results.failures]
        raise DataError(
            f"No sweep could be fitted, so nothing was saved. {[*reasons, 'The run has none complete.'][0]}"
        )
    if as_json:
        print_json(results.to_dict())
    else:
        draw_digest((series_digest if results.series else run_digest)(results), details)
    failed = report_failures(results)
    err.print(f"Saved in {save_refit(results)[0].parent}", soft_wrap=True)
    raise typer.Exit(1 if failed else 0)
