"""What a kind of measurement is, and which kinds there are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from pydantic import create_model

from ivbench.config.bench import CurrentMeter, VoltageMeter
from ivbench.config.connection import Found
from ivbench.config.fields import REQUIRED, Table, setting
from ivbench.errors import ConfigError

if TYPE_CHECKING:
    from ivbench.acquisition.readout.station import Station
    from ivbench.analysis.results import Record
    from ivbench.config.model import Config
    from ivbench.curve import Curve
    from ivbench.files.points import Points

Direction = Literal["forward", "reverse"]
ENTRY_POINTS = "ivbench.measurements"
_BUILT_IN = {
    "dark": "ivbench.acquisition.measurements.iv_sweep:DarkSweep",
    "light": "ivbench.acquisition.measurements.iv_sweep:LightSweep",
    "isc-voc": "ivbench.acquisition.measurements.isc_voc:IscAndVoc",
    "track": "ivbench.acquisition.measurements.power_tracking:PowerTracking",
}


class Column(NamedTuple):
    """Of a sweep file. `format` is a format specification, and the unit is part of the name."""

    name: str
    format: str = ".8g"


class Measurement(Table):
    """One entry of `plan.sweeps`. Each kind is a subclass, which adds its own keys.

    presets: what the window offers to add, as keys by title.
    is_curve: it is fitted as an I-V curve, if complete. Any other kind has `analyse`, and is drawn against time.
    is_about_power: against time, its power is drawn, and not its current.
    columns: its own, which follow those of every point in its files.
    """

    title: ClassVar[str]
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    lit: ClassVar[bool] = True
    is_curve: ClassVar[bool] = False
    is_about_power: ClassVar[bool] = False
    columns: ClassVar[Sequence[Column]] = ()

    kind: str = setting(REQUIRED, "Kind", "What is measured.")
    delay_s: float = setting(0.01, "Delay", "From setting a level to reading it.", "s", advanced=True, ge=0, le=3600)
    repeats: int = setting(1, "Readings a point", "They are averaged.", advanced=True, ge=1, le=1000)
    autorange: bool = setting(
        False, "Autorange", "Resolves small currents, but a range change can overshoot.", advanced=True
    )
    light_soak_s: float = setting(
        0.0, "Light soak", "Under light at open circuit, before the sweep.", "s", advanced=True, ge=0, le=604_800
    )
    bias_s: float = setting(0.0, "Bias time", "Under bias, before each scan.", "s", advanced=True, ge=0, le=604_800)
    bias_V: float | None = setting(None, "Bias", "If not given: the scan's first voltage.", "V", advanced=True)
    voltage_from: VoltageMeter | None = setting(None, "Voltage measured by", "If not as the bench says.", advanced=True)
    current_from: CurrentMeter | None = setting(None, "Current measured by", "If not as the bench says.", advanced=True)

    @property
    def directions(self) -> tuple[Direction, ...]:
        """The scans that it consists of, in order. Each has a file."""
        return ("forward",)

    @property
    def main_keys(self) -> tuple[str, ...]:
        """Those that a report shows even at their defaults."""
        return ()

    def describe(self) -> str:
        """Its settings, in a line."""
        return ""

    def problems(self, config: Config) -> Found:
        """Each key that contradicts another, with what is wrong and the cure."""
        return iter(())

    def scan_time(self, config: Config, reading_s: float) -> float:
        """The seconds that one scan takes, if one point's readings take `reading_s`."""
        raise NotImplementedError

    def run(self, station: Station, directions: Sequence[Direction]) -> None:
        """Measure these of its scans. The light is as it needs, and the output is switched off afterwards."""
        raise NotImplementedError

    def analyse(self, curve: Curve, points: Points) -> Record:
        """What one scan shows, even if it was cut short. `points` has its own columns too."""
        raise NotImplementedError


def kinds() -> dict[str, type[Measurement]]:
    return {name: _load(name, target) for name, target in _targets().items()}


def every_key() -> type[Table]:
    """The keys of all kinds in one table, for forms and the manual. The hint `when` says which kinds have a key."""
    return _joined(tuple(kinds().items()))


def of_its_kind(entry: Any) -> Any:
    """The measurement that a table of the config describes. Keys that only other kinds have are ignored."""
    if not isinstance(entry, dict):
        return entry
    name = entry.get("kind")
    # Installed packages are searched only if need be, which spares most commands the time.
    target = (_BUILT_IN.get(name) or _targets().get(name)) if isinstance(name, str) else None
    if not (name and target):
        return every_key().model_validate(entry)
    kind = _load(name, target)
    unknown = entry.keys() - kind.model_fields.keys()
    ignored = unknown and unknown & every_key().model_fields.keys()
    return kind.model_validate({key: value for key, value in entry.items() if key not in ignored})


def built_in_defaults() -> dict[str, Any]:
    fields = [_load(name, target).model_fields for name, target in _BUILT_IN.items()]
    return {key: field.default for one in fields for key, field in one.items()}


@cache
def _targets() -> dict[str, str]:
    installed = {entry.name: entry.value for entry in entry_points(group=ENTRY_POINTS)}
    return _BUILT_IN | installed | _BUILT_IN


@cache
def _load(name: str, target: str) -> type[Measurement]:
    try:
        return EntryPoint(name, target, ENTRY_POINTS).load()
    except Exception as error:  # another package's code can raise anything
        raise ConfigError(f"The measurement {name!r} cannot be loaded ({error}). Mend or remove {target}.") from error


@cache
def _joined(known: tuple[tuple[str, type[Measurement]], ...]) -> type[Table]:
    fields: dict[str, Any] = {}
    for _, kind in known:
        for key, shared in kind.model_fields.items():
            field, users = copy(shared), [name for name, other in known if key in other.model_fields]
            if len(users) < len(known) and isinstance(field.json_schema_extra, dict | None):
                field.json_schema_extra = {**(field.json_schema_extra or {}), "when": {"kind": [*users]}}
            fields.setdefault(key, (field.annotation, field))
    titles = "; ".join(kind.title.lower() for _, kind in known)
    fields["kind"] = Literal[tuple(name for name, _ in known)], setting(REQUIRED, "Kind", f"{titles.capitalize()}.")
    common_first = sorted(fields.items(), key=lambda item: "advanced" in item[1][1].json_schema_extra)
    return create_model("AnyMeasurement", __base__=Table, **dict(common_first))
