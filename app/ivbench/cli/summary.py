"""`ivbench summary`: which cell is best, and how the groups compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ivbench.cli.command import Details, Json
from ivbench.cli.console import print_error, print_json
from ivbench.cli.fit import check_name
from ivbench.cli.import_flags import Paths, with_import_flags
from ivbench.cli.output import Model, check_output, staged_progress, write_output
from ivbench.names import MODELS

if TYPE_CHECKING:
    from ivbench.files.importer import ImportOptions


@with_import_flags
def summary(
    paths: Paths,
    options: "ImportOptions",
    model: Model = None,
    outputs: Annotated[
        list[Path] | None, Option("--out", metavar="FILE", help="Also write .csv, .xlsx, .json, .html or .pdf.")
    ] = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Rank cells by efficiency, and compare their groups."""
    if model is not None:
        check_name("--model", model, MODELS)
    for path in outputs or ():
        check_output(path)

    from ivbench.analysis import summaries
    from ivbench.parallel import usable_processors

    with staged_progress() as progress:
        result = summaries.summary(
            paths,
            options,
            model=model,
            progress=progress,
            processes=usable_processors(),
            resistances=bool(details or as_json or outputs),
        )
    if as_json:
        print_json(result.to_dict())
        for failure in result.failures:
            print_error(f"{failure.source}: {failure.error}")
    else:
        from ivbench.cli.drawing import draw_digest
        from ivbench.present.summary_report import summary_digest

        draw_digest(summary_digest(result), details)
    for path in outputs or ():
        write_output(result, path)
    raise Exit(1 if result.failures else 0)
