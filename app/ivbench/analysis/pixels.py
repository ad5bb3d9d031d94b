"""Each pixel is a cell of its own, so no law spans two. Their results are found apart, and then put together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from ivbench.analysis.results import RunResults
from ivbench.curve import Curve
from ivbench.files.run_folder import RunFolder
from ivbench.findings import Finding, FindingType
from ivbench.formatting import counted

PIXEL_FAILED = FindingType("pixel.failed", "warning", "A pixel was open, dead or shorted, so it was not swept.")


def joined(by_pixel: Mapping[str, RunResults]) -> RunResults:
    """With the sweeps of a run in the order measured. The laws stay with each pixel, unless there is only one."""
    parts = {name: replace(part, pixel=name) for name, part in by_pixel.items()}
    first, *others = parts.values()
    if not others:
        return replace(first, by_pixel=parts)
    sweeps = [one for part in parts.values() for one in part.sweeps]
    return RunResults(
        first.folder,
        first.model,
        first.method,
        sorted(sweeps, key=lambda one: one.sweep.number if one.sweep else 0),
        hysteresis=[pair for part in parts.values() for pair in part.hysteresis],
        records=[record for part in parts.values() for record in part.records],
        failures=list(dict.fromkeys(failure for part in parts.values() for failure in part.failures)),
        own_findings=[finding for name, part in parts.items() for finding in _named(name, part)],
        fix=first.fix,
        by_pixel=parts,
    )


def of_measured_pixels(curves: Sequence[Curve]) -> dict[str, list[Curve]]:
    """By pixel, if all are the sweeps of runs with pixels. Another program's pixel is only guessed from a name."""
    if not all(curve.identity.pixel and PurePath(curve.source).parent.name == "sweeps" for curve in curves):
        return {}
    pixels = dict.fromkeys(curve.identity.pixel for curve in curves)
    return {pixel: [curve for curve in curves if curve.identity.pixel == pixel] for pixel in pixels}


def failure_findings(run: RunFolder, pixel: str) -> Iterator[Finding]:
    if failures := [one for one in run.failed_pixels if one.condition.pixel == pixel]:
        steps = sum(condition.pixel == pixel for condition in run.config.conditions)
        first = failures[0]
        when = f" It failed at {counted(len(failures), 'step')} of {steps}, first at {first.condition.label}."
        message = first.message + when * (len(failures) < steps)
        yield PIXEL_FAILED(message, pixel=first.condition.pixel, state=first.state)


def _named(pixel: str, part: RunResults) -> Iterator[Finding]:
    """A scan's findings name it already, and those about the run are the same for every pixel."""
    yield from part.own_findings
    of_scans = replace(part, series=None).findings
    for finding in part.findings:
        if finding not in of_scans:
            yield replace(finding, message=f"Pixel {pixel}: {finding.message}")
