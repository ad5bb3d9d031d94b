"""`ivbench fit`: fit the curves in files, folders or run folders."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer
from typer import Option

from ivbench.cli.command import Details, Json
from ivbench.cli.console import out, print_error, print_json
from ivbench.cli.import_flags import Paths, with_import_flags
from ivbench.cli.output import staged_progress
from ivbench.errors import IvbenchError, UsageError, suggest
from ivbench.names import METHODS, MODELS
from ivbench.quantities import PARAMETERS

if TYPE_CHECKING:
    from ivbench.curve import Curve
    from ivbench.files.importer import Failure, ImportOptions
    from ivbench.fitting import FitResult
    from ivbench.fitting.comparison import Compared


Fix = Annotated[
    list[str] | None, Option(metavar="NAME=X", help=f"Hold a parameter, in A or Ω: {', '.join(PARAMETERS)}.")
]


class _Outcome(NamedTuple):
    """What became of one curve, or of an input that gave none."""

    source: str
    curve: "Curve | None" = None
    result: "FitResult | None" = None
    compared: "list[Compared] | None" = None
    error: IvbenchError | str = ""


@with_import_flags
def fit(
    paths: Paths,
    options: "ImportOptions",
    model: Annotated[str, Option(metavar="M", help=f"One of: {', '.join(MODELS)}.")] = "auto",
    method: Annotated[str, Option(metavar="M", help=f"One of: {', '.join(METHODS)}.")] = "chi2",
    fix: Fix = None,
    bound: Annotated[
        list[str] | None, Option(metavar="NAME=LO:HI", help="Keep a parameter in a range. One end may be left open.")
    ] = None,
    compare: Annotated[bool, Option("--compare", help="Set all methods side by side.")] = False,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Fit a diode model to each I-V curve."""
    check_name("--model", model, MODELS)
    check_name("--method", method, METHODS)
    choices = {"fix": parse_fix(fix), "bounds": _by_name("--bound", bound, _parse_range)}

    from ivbench.files.importer.sources import read_each

    with staged_progress() as progress:
        inputs = list(read_each(paths, options, progress))
        outcomes, records = [], []
        for done, read in enumerate(inputs):
            progress("Fitting", done, len(inputs))
            outcomes.append(_fit_one(read, model, None if compare else method, choices))
            records += _records(outcomes[-1]) if as_json else []
    if all(isinstance(one.error, UsageError) for one in outcomes):
        raise UsageError(str(outcomes[0].error))
    if as_json:
        print_json(records)
    else:
        _print_tables(outcomes, details)
    failed = [one for one in outcomes if one.error]
    for one in failed:
        label = f" [{one.curve.label}]" if one.curve is not None and len(outcomes) > 1 else ""
        print_error(f"{one.source}{label}: {one.error}")
    raise typer.Exit(1 if failed else 0)


def _fit_one(read: "Curve | Failure", model: str, method: str | None, choices: dict[str, Any]) -> _Outcome:
    """With no method, all are compared."""
    from ivbench.files.importer import Failure

    if isinstance(read, Failure):
        return _Outcome(read.source, error=read.error)

    from ivbench import fitting

    outcome = partial(_Outcome, read.source, read)
    try:
        if method is None:
            return outcome(compared=fitting.compare(read, model, **choices))
        return outcome(result=fitting.fit(read, model, method, **choices))
    except IvbenchError as error:
        return outcome(error=error)


def _records(outcome: _Outcome) -> list[dict[str, Any]]:
    if outcome.result is not None:
        return [outcome.result.to_dict()]
    about: dict[str, Any] = {"source": outcome.source}
    if (curve := outcome.curve) is not None:
        about |= {"label": curve.label, "kind": curve.kind, "n_points": len(curve), "warnings": list(curve.notes)}
    if outcome.compared is not None:
        return [about | one.to_dict() for one in outcome.compared]
    return [about | {"error": str(outcome.error)}]


def _print_tables(outcomes: list[_Outcome], details: bool) -> None:
    from ivbench.cli.drawing import draw_digest
    from ivbench.present import digest

    results = [one.result for one in outcomes if one.result is not None]
    digests = [digest.comparison_digest(one.compared) for one in outcomes if one.compared]
    if details or len(results) == 1:
        digests += map(digest.fit_digest, results)
    elif results:
        digests.append(digest.fits_digest(results))
    if len(outcomes) == 1 and not digests and (curve := outcomes[0].curve) is not None:
        # What was assumed in reading a curve is often why it cannot be fitted.
        digests, details = [digest.Digest("", [], curve.findings, [])], True
    for place, one in enumerate(digests):
        out.print(end="\n" * bool(place))
        draw_digest(one, details)
    if results and len(outcomes) > 1:
        out.print(f"{len(results)} fitted, {len(outcomes) - len(results)} failed.")


def check_name(flag: str, name: str, valid: tuple[str, ...]) -> None:
    if name not in valid:
        raise UsageError(f"{flag} has no choice '{name}'. {suggest(name, valid)}")


def parse_fix(settings: list[str] | None) -> dict[str, float]:
    return _by_name("--fix", settings, _parse_value)


def _by_name(flag: str, settings: list[str] | None, parse: Callable[[str], Any]) -> dict[str, Any]:
    parsed = {}
    for setting in settings or ():
        name, _, text = (part.strip() for part in setting.partition("="))
        try:
            value = parse(text)
        except ValueError:
            example = "R_s=0.05" if flag == "--fix" else "n_1=1:2, with the lower end first"
            raise UsageError(f"{flag} {setting} cannot be read. Write it like {flag} {example}.") from None
        check_name(flag, name, PARAMETERS)
        if name in parsed:
            raise UsageError(f"{flag} is given twice for {name}. Give it once.")
        parsed[name] = value
    return parsed


def _parse_value(text: str) -> float:
    if math.isnan(value := float(text)):
        raise ValueError(text)
    return value


def _parse_range(text: str) -> tuple[float, float]:
    low, high = text.split(":")
    ends = _parse_value(low or "0"), _parse_value(high or "inf")
    if ends[0] > ends[1]:
        raise ValueError(text)
    return ends
