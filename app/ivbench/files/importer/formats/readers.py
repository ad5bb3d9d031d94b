"""Readers that other packages add, under the entry-point group `ivbench.readers`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ivbench.curve import Curve
from ivbench.errors import DataError, IvbenchError
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import Finding, FindingType
from ivbench.physics.constants import ZERO_CELSIUS_K

ENTRY_POINT_GROUP = "ivbench.readers"
OVERRIDES = ("cells", "area_cm2", "irradiance_W_m2", "s_current", "s_voltage", "s_temperature", "kind")
_START_BYTES = 8192

READER_BROKEN = FindingType("reader.broken", "warning", "Another package's reader failed, and was passed over.")


@dataclass(frozen=True)
class Reader:
    """A format that identifies itself. It is asked before the general reader.

    recognises: given the path and the file's first 8 kB, whether the file is of this format.
    read: the file's curves. It raises `DataError` for a bad file. The options for conditions and uncertainties
        are applied afterwards.
    """

    recognises: Callable[[Path, bytes], bool]
    read: Callable[[Path, ImportOptions], Iterable[Curve]]


@cache
def added_readers() -> tuple[dict[str, Reader], list[Finding]]:
    """By name, with a warning for each that cannot be loaded."""
    from importlib.metadata import entry_points

    readers, broken = {}, []
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        try:
            reader = entry.load()
            if not isinstance(reader, Reader):
                raise TypeError("it is no ivbench.files.importer.Reader")
            readers[entry.name] = reader
        except Exception as error:  # another package's code
            broken.append(_passed_over(entry.name, error))
    return readers, broken


def reader_for(path: Path) -> tuple[str | None, list[Finding]]:
    """The name of the reader that recognises the file, and warnings of those that failed to answer."""
    readers, broken = added_readers()
    try:
        if not (readers and path.is_file()):
            return None, broken
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
    except OSError:
        return None, broken
    for name, reader in readers.items():
        try:
            if reader.recognises(path, start):
                return name, broken
        except Exception as error:  # another package's code
            broken = [*broken, _passed_over(name, error)]
    return None, broken


def read_with(name: str, path: Path, options: ImportOptions) -> list[Curve]:
    try:
        curves = list(added_readers()[0][name].read(path, options))
    except IvbenchError:
        raise
    except Exception as error:  # another package's code
        raise DataError(f"The reader '{name}' failed ({error!r:.200}). Update or remove its package.") from None
    if not curves or not all(isinstance(curve, Curve) for curve in curves):
        raise DataError(f"The reader '{name}' took the file, but gave no curves. Update or remove its package.")
    names = [path.stem] if len(curves) == 1 else map(str, range(1, len(curves) + 1))
    return [
        overridden(curve.replace(label=curve.label or label, source=str(path)), options)
        for curve, label in zip(curves, names, strict=True)
    ]


def _passed_over(name: str, error: Exception) -> Finding:
    return READER_BROKEN(f"The reader '{name}' was passed over ({error!r:.200}). Update or remove its package.")


def overridden(curve: Curve, options: ImportOptions) -> Curve:
    """The curve of an exact reader, with what the user has said in place of what the file says."""
    changes = {name: value for name in OVERRIDES if (value := getattr(options, name)) is not None}
    if options.temperature_C is not None:
        changes["temperature_K"] = options.temperature_C + ZERO_CELSIUS_K
    if curve.per_area and options.area_cm2:
        own = None if curve.s_current is None else curve.s_current * options.area_cm2
        changes = {"current": curve.current * options.area_cm2, "s_current": own, "per_area": False} | changes
    return curve.replace(**changes) if changes else curve
