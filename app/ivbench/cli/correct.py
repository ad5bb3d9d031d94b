"""`ivbench correct`: put right what was typed for a run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ivbench.cli.console import err, out


def correct(
    run: Annotated[Path, Argument(metavar="RUN", readable=False, help="A run folder.")],
    name: Annotated[str | None, Option(metavar="TEXT", help="The sample's name.")] = None,
    group: Annotated[str | None, Option(metavar="TEXT", help="The sample's group.")] = None,
    area_cm2: Annotated[float | None, Option("--area", metavar="CM2", help="The area, in cm².")] = None,
    irradiance_W_m2: Annotated[float | None, Option("--irradiance", metavar="W/M2", help="One sun is 1000.")] = None,
    pixel: Annotated[str, Option(metavar="NAME", help="Correct the area of this pixel alone.")] = "",
    reason: Annotated[str, Option(metavar="TEXT", help="Why. Kept with the correction.")] = "",
    operator: Annotated[str, Option(metavar="TEXT", help="Who corrects it.")] = "",
) -> None:
    """Correct a run's name, group, area or irradiance, on record. Its raw data stays as it is."""
    from ivbench.cli.drawing import draw
    from ivbench.files.run_folder import RunFolder
    from ivbench.output import correcting
    from ivbench.present.budget import record_facts
    from ivbench.present.document import Facts

    with err.status("Correcting"):
        changes = correcting.correct(
            run,
            name=name,
            group=group,
            area_cm2=area_cm2,
            irradiance_W_m2=irradiance_W_m2,
            pixel=pixel,
            reason=reason,
            operator=operator,
        )
    if changes:
        draw(Facts(list(record_facts(RunFolder(run)))[-len(changes) :]))
    else:
        out.print("The run says so already. Nothing was changed.")
