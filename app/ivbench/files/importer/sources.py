"""Reading files, folders of files and run folders."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ivbench.curve import Curve
from ivbench.errors import DataError, IvbenchError, UsageError, suggest
from ivbench.files.destination import is_export
from ivbench.files.importer.formats.general import find_curve_tables, import_curves
from ivbench.files.importer.formats.runs import is_run, read_run, read_sweep
from ivbench.files.importer.layout.sheets import load_sheets, pick
from ivbench.files.importer.options import ImportOptions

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


def read(path: PathLike, options: ImportOptions | None = None, **option_fields: Any) -> list[Curve]:
    """The curves in a file, a folder of files or a run folder, in order.

    Keywords are the fields of `ImportOptions`, as in `read("cell.csv", temperature_C=33)`. What had to be
    assumed is in each curve's `notes`. Raises `DataError` at the first file that cannot be read.
    """
    for name in option_fields.keys() - vars(ImportOptions()).keys():
        raise UsageError(f"read() has no option '{name}'. {suggest(name, vars(ImportOptions()))}")
    options = replace(options or ImportOptions(), **option_fields)
    curves: list[Curve] = []
    for source in list_sources([path]):
        try:
            curves += read_source(source, options)
        except DataError as error:
            raise DataError(f"{source}: {error.message}", *error.options) from None
    return curves


def read_all(
    paths: Iterable[PathLike],
    options: ImportOptions | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> tuple[list[Curve], list[Failure]]:
    """Like `read`, but a bad file does not stop the rest. `progress` gets a stage, the files done and their number."""
    outcomes = list(read_each(paths, options, progress))
    return [one for one in outcomes if isinstance(one, Curve)], [one for one in outcomes if isinstance(one, Failure)]


def read_each(
    paths: Iterable[PathLike],
    options: ImportOptions | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Iterator[Curve | Failure]:
    """The curves and the failures together, in the order of the inputs."""
    options = options or ImportOptions()
    sources = list_sources(paths)
    for done, source in enumerate(sources, 1):
        try:
            yield from read_source(source, options)
        except IvbenchError as error:
            yield Failure(str(source), str(error))
        if progress:
            progress("Reading", done, len(sources))


def read_source(source: Path, options: ImportOptions) -> list[Curve]:
    if is_run(source):
        curves = read_run(source, options)
    elif os.path.isdir(source):  # noqa: PTH112 - Path.is_dir raises on a name that is too long.
        raise DataError("The folder holds no data files, or cannot be opened.")
    elif (sweep := read_sweep(source, options)) is not None:
        curves = [sweep]
    else:
        sheets = load_sheets(source, options)
        curves = [one.curve for one in import_curves(source, sheets, find_curve_tables(sheets, options), options)]
    return select(curves, options)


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
        entries = sorted((one for one in folder.iterdir() if not _NOT_DATA.fullmatch(one.name)), key=_natural)
    except (OSError, ValueError):
        return []
    found: list[Path] = []
    for entry in entries:
        if not entry.is_dir():
            found += [] if _is_export(entry) else [entry]
        elif not entry.is_symlink() or is_run(entry):
            found += _inside(entry)
    return found


def _is_export(path: Path) -> bool:
    """Results that ivbench wrote into the folder of their measurements."""
    try:
        return path.is_file() and is_export(path)
    except OSError:
        return False


def _natural(path: Path) -> list[str | int]:
    """An order in which cell2 comes before cell10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.name.casefold()))]
