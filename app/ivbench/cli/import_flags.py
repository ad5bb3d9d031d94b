"""The flags that `fit`, `series` and `screen` share, which tell the importer what it would otherwise guess."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Paths = Annotated[
    list[Path],
    typer.Argument(metavar="PATH...", readable=False, help="Files, folders of files, or run folders."),
]

# The field of ImportOptions, its flag, its type, and its placeholder and text in the help.
_VALUES = (
    ("temperature_C", "--temperature", float, "°C", "Cell temperature. Default: the file's, else 25."),
    ("cells", "--cells", int, "N", "Cells in series."),
    ("area_cm2", "--area", float, "CM2", "Area of the device, in cm²."),
    ("irradiance_W_m2", "--irradiance", float, "W/M2", "Irradiance, for the efficiency. One sun is 1000."),
    ("u_irradiance", "--u-irradiance", float, "FRACTION", "Relative standard uncertainty of the light: 0.01 is 1 %."),
    ("u_area", "--u-area", float, "FRACTION", "Relative standard uncertainty of the area."),
    ("s_current", "--s-i", float, "A", "Standard deviation of a current reading."),
    ("s_voltage", "--s-v", float, "V", "Standard deviation of a voltage reading."),
    ("s_temperature", "--s-t", float, "K", "Standard deviation of a temperature reading."),
    ("voltage_column", "--voltage-column", str, "COL", "Name, or number from 1. Several: 1,3."),
    ("current_column", "--current-column", str, "COL", "Name, or number from 1. Several: 2,4."),
    ("temperature_column", "--temperature-column", str, "COL", "Column with each point's temperature."),
    ("curve_column", "--curve-column", str, "COL", "Column that says which curve a row is of."),
    ("voltage_unit", "--voltage-unit", str, "UNIT", "V or mV."),
    ("current_unit", "--current-unit", str, "UNIT", "A, mA, uA, nA, mA/cm2, A/cm2 or A/m2."),
    ("forward_voltage", "--forward-voltage", str, "SIGN", "Its sign in the file: positive or negative."),
    ("photocurrent", "--photocurrent", str, "SIGN", "Its sign in the file: positive, negative or magnitude."),
    ("kind", "--kind", str, "KIND", "light or dark."),
    ("separator", "--separator", str, "NAME", "comma, semicolon, tab, space or bar."),
    ("decimal", "--decimal", str, "NAME", "point or comma."),
    ("encoding", "--encoding", str, "NAME", "Such as utf-8, cp1250 or shift-jis."),
    ("sheet", "--sheet", str, "NAME", "Read only this worksheet (name or number)."),
    ("curve", "--curve", str, "LABEL", "Keep only this curve of a file (label or number)."),
)
_SWITCHES = (
    ("split", " /--no-split", True, "Keep a sweep up and down as one curve."),
    ("keep_clipped", "--keep-clipped", False, "Fit points that look clipped at compliance."),
    ("keep_outliers", "--keep-outliers", False, "Fit spikes too; chi2 sets them aside."),
)


def _flag_parameters() -> list[inspect.Parameter]:
    flags: list[tuple[str, Any, Any]] = [
        (field, kind | None, typer.Option(None, flag, metavar=placeholder, help=text, show_default=False))
        for field, flag, kind, placeholder, text in _VALUES
    ]
    flags += [
        (field, bool, typer.Option(default, flag, help=text, show_default=False))
        for field, flag, default, text in _SWITCHES
    ]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return [inspect.Parameter(field, keyword, annotation=kind, default=option) for field, kind, option in flags]


def with_import_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the import flags. It receives them as one `ImportOptions`, in its parameter `options`."""
    flags = _flag_parameters()
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "options"]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from ivbench.files.importer import ImportOptions

        options = ImportOptions(**{flag.name: arguments.pop(flag.name) for flag in flags})
        command(options=options, **arguments)

    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
    return run
