"""`ivbench calibrate`: set a config's irradiance from a reference cell."""

import tempfile
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from ivbench.cli.command import Json
from ivbench.cli.console import err, out, print_error, print_json
from ivbench.cli.run_flags import ConfigPath, Resources, Seed, Simulate, TraceFile, parse_resources, tracing


def calibrate(
    config: ConfigPath,
    simulate: Simulate = False,
    keep: Annotated[Path | None, Option("--out", metavar="DIR", help="Keep the measurement in this folder.")] = None,
    seed: Seed = None,
    resource: Resources = None,
    trace: TraceFile = None,
    as_json: Json = False,
) -> None:
    """Measure the reference cell, and write the irradiance and its uncertainty into the config.

    Connect the reference cell in the sample's place first.
    """
    from ivbench.acquisition.calibrating import calibrated, reference_run
    from ivbench.cli.terminal_run import measure_in_terminal
    from ivbench.config import load_config, save_config
    from ivbench.present.budget import calibration_text

    before, resources = load_config(config), parse_resources(resource)
    wanted = reference_run(before, simulate)
    with tracing(trace) as log, tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch, "reference")
        options = {"seed": seed, "resources": resources, "trace": log, "analyse": False}
        outcome, _ = measure_in_terminal(wanted, folder, simulate, quiet=True, **options)
        if outcome.state != "complete":
            print_error(f"The irradiance was not calibrated. {outcome.message}")
            raise Exit(1)
        after = calibrated(before, folder)
    assert after.calibration is not None
    if as_json:
        print_json(after.calibration.model_dump())
    else:
        out.print(f"Irradiance: {calibration_text(after.calibration)}.")
    if simulate and before.calibration and not before.calibration.simulated:
        err.print(f"{config} holds a real calibration, which a simulated one does not replace.", soft_wrap=True)
    else:
        save_config(after, config)
        err.print(f"Wrote it into {config}, which had {before.sample.irradiance_W_m2:g} W/m².", soft_wrap=True)
    raise Exit(1 if outcome.unconfirmed else 0)
