"""What all drivers share: the identity check, the error queue, and settings that are read back."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar

from ivbench_drivers import replies
from ivbench_drivers.errors import InstrumentError, ReplyError
from ivbench_drivers.link import Link
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.roles import Accuracy, Note, Reading, Status

T = TypeVar("T")
Value = str | float | bool

# Time-outs assume the slower of the two mains frequencies.
LINE_PERIOD_S = 1 / 50
# "Query interrupted" and "query unterminated" only repeat a time-out that the link has already raised.
_AFTERMATH_OF_TIMEOUT = (-410, -420)
_UNDEFINED_HEADER = -113
_LONGEST_ERROR_QUEUE = 100


@dataclass(frozen=True)
class ModelInfo:
    """What a config can be checked against without the instrument. None where a figure does not apply.

    lid_switch, floating_low: whether an SMU has an output-enable line, and whether its LO can be set to float.
    conversions: the integration times in one reading, with auto-zero off.
    """

    title: str
    nplc_choices: tuple[float, ...] | None = None
    nplc_range: tuple[float, float] | None = None
    max_voltage: float | None = None
    max_current: float | None = None
    digital_lines: int = 0
    channels: int = 1
    lid_switch: bool = False
    floating_low: bool = False
    conversions: int = 1


class Model(NamedTuple):
    """One of the instruments that share a driver: its name in a config, a pattern for its identity, and its figures."""

    name: str
    identity_pattern: str
    info: ModelInfo
    figures: Any


class Setting(NamedTuple):
    """A command, the query that reads it back, and the value expected. `name` is its key in the run's record."""

    name: str
    command: str
    query: str
    expected: Value
    tolerance: float = 2e-3


def scpi(name: str, header: str, value: Value, tolerance: float = 2e-3) -> Setting:
    """The setting `HEADER value`, read back by `HEADER?`."""
    if isinstance(value, bool):
        text = "ON" if value else "OFF"
    else:
        text = value if isinstance(value, str) else f"{value:.9g}"
    return Setting(name, f"{header} {text}", f"{header}?", value, tolerance)


def measured(value: float, sigma: float, full_scale: float, status: Status = Status.OK) -> Reading:
    """Raises ValueError for a value that the range cannot give, so call it while parsing the reply."""
    if abs(value) >= replies.SENTINEL:
        return Reading(math.nan, sigma, full_scale, status | Status.OVERFLOW)
    if abs(value) > 1.25 * full_scale:
        raise ValueError(f"{value:g} cannot come from the range {full_scale:g}")
    return Reading(value, sigma, full_scale, status)


class Driver:
    """A driver sets `info` and `identity_pattern`, or else a `family` of models, and overrides `_prepare`.

    Any of the family may answer, and its row then gives `info` and `figures`. `named` is the row that was asked for.
    """

    info: ModelInfo
    figures: Any
    identity_pattern: ClassVar[str]
    family: ClassVar[Sequence[Model]] = ()
    named: Model | None = None
    link_settings: ClassVar[LinkSettings] = LinkSettings()
    link_class: ClassVar[type[Link]] = Link

    def __init_subclass__(cls) -> None:
        if "family" in vars(cls):
            cls.info, cls.figures = cls.family[0].info, cls.family[0].figures
            cls.identity_pattern = "|".join(f"(?:{model.identity_pattern})" for model in cls.family)

    def __init__(self, link: Link, channel: int = 1) -> None:
        self.link = link
        self.channel = channel
        self.identity = ""
        self._settings: dict[str, Value | None] = {}
        self._facts: dict[str, Value] = {}
        self._notes: list[str] = []

    def initialise(self) -> list[str]:
        with self.link.lock:
            self._greet()
            identity = self.link.identify()
            if not re.search(self.identity_pattern, identity, re.IGNORECASE):
                raise self._error(f"another instrument answers: {identity!r}. {self._cure_for_stranger(identity)}")
            self.identity = identity
            self._take_row()
            self._settings.clear()
            self._prepare()
            self.check_errors()
            notes, self._notes = self._notes, []
            return list(dict.fromkeys(notes))

    def settings(self) -> dict[str, Value | None]:
        return {**self._facts, **self._settings}

    def check_errors(self) -> None:
        with self.link.lock:
            self._check_queue(self._next_error())

    def reconnect(self) -> None:
        with self.link.lock:
            self.link.open()
            self._greet()

    def disconnect(self) -> None:
        self.link.close()

    def _greet(self) -> None:
        """Send what the instrument needs before it answers at all."""

    def _cure_for_stranger(self, identity: str) -> str:
        return "Correct the address or the model."

    def _take_row(self) -> None:
        for model in self.family:
            if re.search(model.identity_pattern, self.identity, re.IGNORECASE):
                if self.named not in (None, self.family[0], model):
                    self._note(f"a {model.info.title} answers, so the ranges and limits of that are used.", "sister")
                self.info, self.figures = model.info, model.figures
                self.link.name = f"{model.info.title} at {self.link.address}"

    def _prepare(self) -> None:
        """Reach a known state once the identity is confirmed."""
        self.link.write("*CLS")

    def _note(self, text: str, topic: str = "") -> None:
        """Something to tell the operator. It is kept until an `initialise` succeeds, so a retry does not lose it."""
        self._notes.append(Note(f"{self.link.name}: {text}", topic))

    def _set_up(self, state: T | None) -> T:
        if state is None:
            raise self._error("is not set up. Call configure() first.")
        return state

    def _next_error(self) -> tuple[int, str]:
        return self.link.query(":SYST:ERR?", replies.error_entry)

    def _check_queue(self, first: tuple[int, str]) -> None:
        entries = [first]
        while entries[-1][0] and len(entries) < _LONGEST_ERROR_QUEUE:
            entries.append(self._next_error())
        found = [f"{code} ({message})" for code, message in entries if code and code not in _AFTERMATH_OF_TIMEOUT]
        if found:
            raise self._error(f"reports error {', '.join(found[:5])}. Check the settings against its manual.")

    def _write(self, *commands: str) -> None:
        with self.link.lock:
            for command in commands:
                self.link.write(command)

    def _query_whole(self, query: str, parse: Callable[[str], T]) -> T:
        """For a reply that could be cut short and still be valid. The 1 of *OPC? shows where it ends."""

        def without_end_mark(reply: str) -> T:
            text, mark = replies.fields(reply, 2, ";")
            replies.flag(mark)
            return parse(text)

        return self.link.query(f"{query};*OPC?", without_end_mark)

    def _query_if_known(self, query: str, parse: Callable[[str], T]) -> T | None:
        """None if this firmware lacks the query, which shows only as silence and an entry in the error queue."""
        try:
            return self.link.query(query, parse)
        except ReplyError:
            if self._next_error()[0] != _UNDEFINED_HEADER:
                raise
        self.link.write("*CLS")
        return None

    def _apply(self, steps: Sequence[Setting | str]) -> None:
        """Send the steps in order, then check the error queue and read every Setting back."""
        with self.link.lock:
            for command in [step if isinstance(step, str) else step.command for step in steps]:
                self.link.make_room(command)
                self._write(command)
            self.check_errors()
            for step in steps:
                if isinstance(step, Setting):
                    self._confirm(step)

    def _confirm(self, setting: Setting) -> None:
        # A second look tells a wrong setting from a reply that was garbled into another valid one.
        for _ in range(2):
            actual = self.link.query(setting.query, _parser(setting.expected))
            if _agrees(actual, setting):
                self._settings[setting.name] = actual
                return
        raise self._error(
            f"{setting.name} reads back as {actual}, not {setting.expected}, after {setting.command!r}. "
            "Check that the instrument supports this setting, and that nothing else controls it."
        )

    def _lowest_range(self, table: Iterable[Accuracy], value: float, headroom: float, what: str, unit: str) -> float:
        ranges = [entry.range for entry in table]
        for full_scale in ranges:
            if 0 <= value <= full_scale * headroom * (1 + 1e-9):
                return full_scale
        raise self._error(f"{what} must be from 0 to {ranges[-1] * headroom:g} {unit}, not {value:g} {unit}.")

    def _check_nplc(self, nplc: float) -> None:
        choices, span = self.info.nplc_choices, self.info.nplc_range
        if choices and nplc not in choices:
            raise self._error(f"NPLC must be one of {', '.join(f'{n:g}' for n in choices)}, not {nplc:g}.")
        if span and not span[0] <= nplc <= span[1]:
            raise self._error(f"NPLC must be from {span[0]:g} to {span[1]:g}, not {nplc:g}.")

    def _check_line(self, line: int) -> None:
        if not self.info.digital_lines:
            raise self._error("has no digital lines. Move the shutter by a DAQ's line, by a controller or by hand.")
        if not isinstance(line, int) or not 1 <= line <= self.info.digital_lines:
            raise self._error(f"has digital lines 1 to {self.info.digital_lines}, not {line!r}.")

    def _error(self, text: str) -> InstrumentError:
        return InstrumentError(f"{self.link.name}: {text}")


def _parser(expected: Value) -> Callable[[str], Value]:
    if isinstance(expected, bool):
        return replies.flag
    return replies.word if isinstance(expected, str) else replies.number


def _agrees(actual: Value, setting: Setting) -> bool:
    if isinstance(setting.expected, str):
        # The long form of a keyword starts with its short form.
        return str(actual).startswith(setting.expected)
    return math.isclose(float(actual), setting.expected, rel_tol=setting.tolerance, abs_tol=1e-15)
