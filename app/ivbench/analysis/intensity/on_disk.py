"""Reading the light levels of files and run folders."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ivbench.analysis.intensity.levels import ONE_SUN_W_M2, at_one_sun, level_of
from ivbench.analysis.one_device import of_one_pixel
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.files.importer import ImportOptions
from ivbench.files.importer.formats.isc_voc import read_isc_voc
from ivbench.files.importer.formats.runs import is_run
from ivbench.files.importer.layout.sheets import load_sheets
from ivbench.files.importer.sources import PathLike, list_sources, read_sources
from ivbench.files.run_folder import RunFolder
from ivbench.isc_voc import IscVoc, pairs_among
from ivbench.physics.constants import ZERO_CELSIUS_K


def read_light_levels(
    *paths: PathLike, options: ImportOptions | None = None, pixel: str | None = None, **option_fields: Any
) -> list[Curve | IscVoc]:
    """Like `read`, but a table of Isc and Voc gives its rows, and a run its quick measurements too.

    paths: files, folders of files or run folders.
    options: as for `read`, which also names the further keywords.
    pixel: which to take of a run that has several.
    """
    options = replace(options or ImportOptions(), **option_fields)
    pairs: dict[str, list[IscVoc]] = {}
    sources = list_sources(paths)
    for source in sources:
        try:
            pairs[str(source)] = _pairs_in(source, options)
        except DataError as error:
            raise DataError(f"{source}: {error.message}", *error.options) from None
    found: list[Curve | IscVoc] = [pair for some in pairs.values() for pair in some]
    for outcome in read_sources([one for one in sources if is_run(one) or not pairs[str(one)]], options):
        # A run of quick measurements alone has no curve.
        if outcome.error and not pairs.get(outcome.source):
            raise type(outcome.error)(f"{outcome.source}: {outcome.error.message}", *outcome.error.options)
        found += outcome.curves
    return with_currents(of_one_pixel(found, pixel))


def with_currents(measured: Sequence[Curve | IscVoc]) -> list[Curve | IscVoc]:
    """Rows that have only an irradiance take their scale from the curve nearest to one sun, if there is one."""
    if not any(isinstance(one, IscVoc) and one.isc_from_light for one in measured):
        return list(measured)
    curves = [level for one in measured if isinstance(one, Curve) and one.kind == "light" and (level := level_of(one))]
    if not curves:
        return list(measured)
    level = at_one_sun(curves)
    scale = level.isc.value * (ONE_SUN_W_M2 / level.irradiance.value if level.irradiance else 1.0)
    return [
        replace(one, isc_A=one.isc_A * scale, per_area=level.origin.per_area)
        if isinstance(one, IscVoc) and one.isc_from_light
        else one
        for one in measured
    ]


def _pairs_in(source: Path, options: ImportOptions) -> list[IscVoc]:
    """Empty for whatever is no such table, or cannot be opened: reading it as curves says why."""
    if is_run(source):
        return _of_a_run(RunFolder(source), options)
    if options.voltage_column is not None or options.current_column is not None:
        return []
    try:
        sheets = load_sheets(source, options)
    except DataError:
        return []
    return read_isc_voc(source, sheets, options)


def _of_a_run(run: RunFolder, options: ImportOptions) -> list[IscVoc]:
    quick = [sweep for sweep in run.sweeps if sweep.complete and not sweep.measurement.is_curve]
    pairs = [
        replace(pair, identity=curve.identity)
        for sweep, curve in ((sweep, run.curve(sweep)) for sweep in quick)
        for pair in pairs_among([sweep.measurement.analyse(curve, run.points(sweep))])
    ]
    celsius = options.temperature_C
    told: dict[str, Any] = {name: getattr(options, name) for name in ("cells", "area_cm2", "s_temperature")}
    told["temperature_K"] = None if celsius is None else celsius + ZERO_CELSIUS_K
    return [replace(pair, **{key: value for key, value in told.items() if value is not None}) for pair in pairs]
