"""Reading files, folders of files, zip archives and run folders."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ivbench.curve import Curve
from ivbench.errors import DataError, IvbenchError, UsageError, suggest
from ivbench.files.destination import is_export
from ivbench.files.importer.formats.archives import is_archive, unpacked
from ivbench.files.importer.formats.dialects import in_dialect
from ivbench.files.importer.formats.general import find_curve_tables, import_curves
from ivbench.files.importer.formats.readers import read_with, reader_for
from ivbench.files.importer.formats.runs import SWEEP_UNREADABLE, is_run, read_run, read_sweep
from ivbench.files.importer.layout.sheets import load_sheets, pick
from ivbench.files.importer.meaning.sisters import Sisters, Vote
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import Finding
from ivbench.parallel import Workers
from ivbench.progress import no_progress

PathLike = str | os.PathLike[str]

# What lies in a folder beside its measurements.
_NOT_DATA = re.compile(
    r"[.~].*|readme.*|thumbs\.db|desktop\.ini|__macosx|"
    r".*\.(?:png|jpe?g|gif|bmp|svg|tiff?|pdf|html?|md|docx?|pptx?|json|toml|ya?ml|log|py|ipynb|zip|bak|tmp|lnk)",
    re.IGNORECASE,
)


class Failure(NamedTuple):
    """An input that could not be read, and why."""

    source: str
    error: str


class Outcome(NamedTuple):
    """What came of one file or run.

    error: why there are no curves.
    lost: the sweeps of a run that cannot be read.
    votes: for the units that the file left open.
    """

    source: str
    curves: Sequence[Curve] = ()
    error: IvbenchError | None = None
    lost: Sequence[Failure] = ()
    votes: Sequence[Vote] = ()


class _Source(NamedTuple):
    """A file from an archive lies in a temporary folder, `unpacked_in`, and is named as if the archive were that."""

    path: Path
    unpacked_in: str = ""
    archive: str = ""

    def shown(self, text: object) -> str:
        return str(text).replace(self.unpacked_in, self.archive) if self.archive else str(text)


def read(path: PathLike, options: ImportOptions | None = None, **option_fields: Any) -> list[Curve]:
    """The curves in a file, a folder of files, a zip archive or a run folder, in order.

    Keywords are the fields of `ImportOptions`, as in `read("cell.csv", temperature_C=33)`. What had to be
    assumed is in each curve's `notes`. Raises `DataError` at the first file that cannot be read.
    """
    for name in option_fields.keys() - vars(ImportOptions()).keys():
        raise UsageError(f"read() has no option '{name}'. {suggest(name, vars(ImportOptions()))}")
    options = replace(options or ImportOptions(), **option_fields)
    curves: list[Curve] = []
    for outcome in read_sources([path], options):
        if isinstance(error := outcome.error, DataError):
            raise DataError(f"{outcome.source}: {error.message}", *error.options)
        if error:
            raise error
        missed = [SWEEP_UNREADABLE(f"A sweep of this run was left out. {one.error}") for one in outcome.lost]
        curves += _with_findings(outcome.curves, missed)
    return curves


def read_all(
    paths: Iterable[PathLike],
    options: ImportOptions | None = None,
    progress: Callable[[str, int, int], object] | None = None,
    workers: Workers | None = None,
) -> tuple[list[Curve], list[Failure]]:
    """Like `read`, but a bad file does not stop the rest. `progress` gets a stage, the files done and their number."""
    outcomes = list(read_each(paths, options, progress, workers))
    return [one for one in outcomes if isinstance(one, Curve)], [one for one in outcomes if isinstance(one, Failure)]


def read_each(
    paths: Iterable[PathLike],
    options: ImportOptions | None = None,
    progress: Callable[[str, int, int], object] | None = None,
    workers: Workers | None = None,
) -> Iterator[Curve | Failure]:
    """The curves and the failures together, in the order of the inputs."""
    for outcome in read_sources(paths, options or ImportOptions(), progress, workers):
        yield from outcome.curves
        yield from [Failure(outcome.source, str(outcome.error))] if outcome.error else outcome.lost


def read_sources(
    paths: Iterable[PathLike],
    options: ImportOptions,
    progress: Callable[[str, int, int], object] | None = None,
    workers: Workers | None = None,
) -> list[Outcome]:
    """Each file is read by itself. It is read again if the others that are headed like it know its units better."""
    with ExitStack() as folders:
        sources = [one for path in list_sources(paths) for one in _opened(path, folders)]
        outcomes = (workers or Workers()).map(partial(_alone, options), sources, "Reading", progress or no_progress)
        sisters = Sisters(vote for outcome in outcomes for vote in outcome.votes)
        for index, (source, outcome) in enumerate(zip(sources, outcomes, strict=True)):
            can_learn = len(sources) > 1 and any(map(sisters.opinion_for, outcome.votes))
            if can_learn and isinstance(source, _Source) and source.path.is_file():
                outcomes[index] = _outcome(source, options, sisters)
        return outcomes


def _alone(options: ImportOptions, source: _Source | Outcome) -> Outcome:
    return source if isinstance(source, Outcome) else _outcome(source, options, None)


def _opened(path: Path, folders: ExitStack) -> Sequence[_Source | Outcome]:
    if not is_archive(path) or reader_for(path)[0]:
        return [_Source(path)]
    try:
        folder = folders.enter_context(unpacked(path))
    except DataError as error:
        return [Outcome(str(path), error=error)]
    inside = [_Source(one, str(folder), str(path)) for one in _inside(folder)]
    return inside or [Outcome(str(path), error=DataError("The zip archive holds no data files."))]


def _outcome(source: _Source, options: ImportOptions, sisters: Sisters | None) -> Outcome:
    try:
        outcome = _read_one(source.path, options, sisters)
        curves = select([options.for_analysis(curve) for curve in outcome.curves], options)
    except IvbenchError as error:
        return Outcome(source.shown(source.path), error=type(error)(source.shown(error.message), *error.options))
    for curve in curves:
        curve.source = source.shown(curve.source)
    lost = [Failure(*map(source.shown, one)) for one in outcome.lost]
    return Outcome(source.shown(source.path), curves, None, lost, outcome.votes)


def _read_one(path: Path, options: ImportOptions, sisters: Sisters | None) -> Outcome:
    """Formats that identify themselves come first."""
    if is_run(path):
        curves, lost = read_run(path, options)
        return Outcome(str(path), curves, lost=[Failure(str(file), why) for file, why in lost.items()])
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long.
        raise DataError("The folder holds no data files, or cannot be opened.")
    if (sweep := read_sweep(path, options)) is not None:
        return Outcome(str(path), [sweep])
    reader, broken = reader_for(path)
    if reader:
        return Outcome(str(path), read_with(reader, path, options))
    try:
        sheets, options = in_dialect(load_sheets(path, options), options)
        imported, votes = import_curves(path, sheets, find_curve_tables(sheets, options), options, sisters)
    except DataError as error:
        raise type(error)(" ".join([error.message, *(one.message for one in broken)]), *error.options) from None
    return Outcome(str(path), _with_findings([one.curve for one in imported], broken), votes=votes)


def _with_findings(curves: Sequence[Curve], findings: Sequence[Finding]) -> Sequence[Curve]:
    return [curve.replace(findings=(*curve.findings, *findings)) for curve in curves] if findings else curves


def select(curves: list[Curve], options: ImportOptions) -> list[Curve]:
    if options.curve is None:
        return curves
    return [curves[pick(options.curve, [curve.label for curve in curves], "curve", "curve")]]


def list_sources(paths: Iterable[PathLike]) -> list[Path]:
    """Files and run folders. A folder with nothing to read stands for itself, so that it is reported."""
    return [source for path in paths for given in _expand(Path(path)) for source in _inside(given) or [given]]


def _expand(path: Path) -> list[Path]:
    # The Windows shell leaves wildcards to the program.
    if re.search(r"[*?]", path.name) and "**" not in path.name and not os.path.exists(path):  # noqa: PTH110
        return sorted(path.parent.glob(path.name), key=_natural) or [path]
    return [path]


def _inside(folder: Path) -> list[Path]:
    if is_run(folder):
        return [folder]
    try:
        entries = sorted(filter(_may_be_data, folder.iterdir()), key=_natural)
    except (OSError, ValueError):
        return []
    found: list[Path] = []
    for entry in entries:
        if not entry.is_dir():
            found += [] if _is_export(entry) else [entry]
        elif not entry.is_symlink() or is_run(entry):
            found += _inside(entry)
    return found


def _may_be_data(path: Path) -> bool:
    return not _NOT_DATA.fullmatch(path.name) or (path.name[0] not in ".~" and bool(reader_for(path)[0]))


def _is_export(path: Path) -> bool:
    """Results that ivbench wrote into the folder of their measurements."""
    try:
        return path.is_file() and is_export(path)
    except OSError:
        return False


def _natural(path: Path) -> list[str | int]:
    """An order in which cell2 comes before cell10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.name.casefold()))]
