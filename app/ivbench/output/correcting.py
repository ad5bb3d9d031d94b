"""Correcting what was typed for a run, on record, and bringing its saved results up to date."""

from pathlib import Path

from pydantic import ValidationError

from ivbench.analysis.pipeline import analyse_run
from ivbench.errors import UsageError
from ivbench.files.corrections import Correction, corrected
from ivbench.files.run_folder import RunFolder
from ivbench.files.run_writer import timestamp
from ivbench.output.saving import replace_results


def correct(
    run: Path | str,
    *,
    name: str | None = None,
    group: str | None = None,
    area_cm2: float | None = None,
    irradiance_W_m2: float | None = None,
    pixel: str = "",
    reason: str = "",
    operator: str = "",
) -> list[Correction]:
    """Change what is not None, and return what did change. With `pixel`, the area is that pixel's alone.

    The changes go into corrections.json with their time. run.json and the points stay as they were measured, and
    the earlier results move to the folder refits.
    """
    folder = RunFolder(run)
    if folder.state == "running":
        raise UsageError("This run is still going. Correct it once it has ended.")
    given = {"name": name, "group": group, "area_cm2": area_cm2, "irradiance_W_m2": irradiance_W_m2}
    wanted = {key: new.strip() if isinstance(new, str) else new for key, new in given.items() if new is not None}
    if not wanted:
        raise UsageError("Say what to correct: the name, the group, the area or the irradiance.", *given)
    now = _current(folder, pixel, set(wanted))
    changes = [
        Correction(key, now[key], new, pixel, timestamp(), operator, reason)
        for key, new in wanted.items()
        if new != now[key]
    ]
    for change in changes:
        try:
            corrected(folder.corrected, [change])
        except ValidationError as error:
            raise UsageError(f"{change.new!r} cannot be used. {error.errors()[0]['msg']}.", change.key) from None
    if changes:
        folder.add_corrections(changes)
        replace_results(analyse_run(run))
    return changes


def _current(folder: RunFolder, pixel: str, keys: set[str]) -> dict[str, object]:
    sample = folder.corrected.sample.model_dump()
    if not pixel:
        return sample
    pixels = {one["name"]: one for one in sample["pixels"]}
    if pixel not in pixels:
        raise UsageError(f"The run has no pixel '{pixel}'. It has: {', '.join(pixels) or 'none'}.", "pixel")
    if keys != {"area_cm2"}:
        raise UsageError("Only the area is a pixel's own. Correct the rest for the whole sample.", "pixel")
    return {"area_cm2": pixels[pixel]["area_cm2"] or sample["area_cm2"]}
