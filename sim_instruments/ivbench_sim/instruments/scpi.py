"""A strict SCPI parser with the common commands. A model lists its own in `_define`."""

import inspect
import re
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from ivbench_sim.instruments.base import Instrument, Refusal
from ivbench_sim.instruments.values import Count, Kind, keyword_pattern
from ivbench_sim.rig import Rig

Action = Callable[..., str | None]

_COMMAND_ERROR, _EXECUTION_ERROR, _DEVICE_ERROR = 32, 16, 8
_ERROR_AVAILABLE = 4


class _Command(NamedTuple):
    action: Action
    fewest: int
    most: float


class ScpiInstrument(Instrument):
    """An action takes the command's parameters as text, returns the reply to a query, and may raise Refusal."""

    no_error: ClassVar[str] = '0,"No error"'
    # In SCPI a chained header continues the path of the one before, and a command error ends the message.
    has_tree: ClassVar[bool] = True

    def __init__(self, rig: Rig, role: str) -> None:
        super().__init__(rig, role)
        self._actions: dict[str, Action] = {}
        self._resolved: dict[str, _Command] = {}
        self._defaults: dict[str, Any] = {}
        self._stored: dict[str, Any] = {}
        self._events = 0
        self._define_common()
        self._define()
        self._reset()
        self._settle()

    @abstractmethod
    def _define(self) -> None: ...

    def _reset(self) -> None:
        self._stored = dict(self._defaults)

    def _settle(self) -> None:
        """Let the rig feel the settings. Called after each command that is not a query."""

    def _wait(self) -> None:
        """Let an overlapped operation finish."""

    def command(self, notation: str, action: Action) -> None:
        self._actions[notation] = action

    def setting(self, notation: str, kind: Kind, get: Callable[[], Any], put: Callable[[Any], None]) -> None:
        self.command(notation, lambda text: put(kind.parse(text)))
        self.command(f"{notation}?", lambda: kind.show(get()))

    def attribute(self, notation: str, kind: Kind, owner: object, name: str) -> None:
        self.setting(notation, kind, lambda: getattr(owner, name), lambda value: setattr(owner, name, value))

    def stored(self, notation: str, kind: Kind, default: Any) -> None:
        """A setting that is checked, kept and reset, but changes no reading."""
        self._defaults[notation] = default
        self.setting(notation, kind, lambda: self._stored[notation], lambda new: self._stored.update({notation: new}))

    def _define_common(self) -> None:
        self.command("*IDN?", lambda: self.identity)
        self.command("*RST", self._reset)
        self.command("*CLS", self._clear_status)
        self.command("*ESR?", self._take_events)
        self.command("*OPC?", self._operation_complete)
        self.command("*WAI", self._wait)
        self.command("*TST?", lambda: "0")
        self.command("*STB?", lambda: str(_ERROR_AVAILABLE if self.errors else 0))
        self.stored("*ESE", Count(0, 255), 0)
        self.stored("*SRE", Count(0, 255), 0)
        if self.has_tree:
            self.command(":SYSTem:ERRor[:NEXT]?", self._next_error)
            self.command(":STATus:PRESet", lambda: None)

    def _execute(self, message: str) -> str | None:
        replies, path = [], ":"
        for unit in _split(message, ";"):
            if not unit:
                continue
            header, *rest = unit.split(None, 1)
            header = header.upper()
            if header[0] not in ":*":
                header = path + header
            if self.has_tree and header[0] == ":":
                path = header[: header.rindex(":") + 1]
            try:
                reply = self._run(header, _split(rest[0], ",") if rest else [])
            except Refusal as refusal:
                self._report(refusal)
                if self.has_tree and _is_command_error(refusal):
                    break
            else:
                if reply is not None:
                    replies.append(reply)
        return replies[0] if len(replies) == 1 else ";".join(replies) or None

    def _run(self, header: str, parameters: list[str]) -> str | None:
        command = self._resolved.get(header) or self._resolve(header)
        if len(parameters) < command.fewest or "" in parameters:
            raise Refusal(-109)
        if len(parameters) > command.most:
            raise Refusal(-108)
        reply = command.action(*parameters)
        if reply is None:
            self._settle()
        return reply

    def _resolve(self, header: str) -> _Command:
        is_query = header.endswith("?")
        for notation, action in self._actions.items():
            if notation.endswith("?") == is_query and keyword_pattern(notation.rstrip("?")).fullmatch(
                header.removesuffix("?")
            ):
                self._resolved[header] = _Command(action, *_arity(action))
                return self._resolved[header]
        raise Refusal(-113)

    def _report(self, refusal: Refusal) -> None:
        super()._report(refusal)
        if _is_command_error(refusal):
            self._events |= _COMMAND_ERROR
        else:
            self._events |= _EXECUTION_ERROR if -300 < refusal.code <= -200 else _DEVICE_ERROR

    def _next_error(self) -> str:
        return '{:+d},"{}"'.format(*self.errors.popleft()) if self.errors else self.no_error

    def _clear_status(self) -> None:
        self.errors.clear()
        self._events = 0

    def _take_events(self) -> str:
        events, self._events = self._events, 0
        return str(events)

    def _operation_complete(self) -> str:
        self._wait()
        return "1"


def _is_command_error(refusal: Refusal) -> bool:
    return -200 < refusal.code <= -100


def _split(text: str, separator: str) -> list[str]:
    """Except inside quotes and channel lists."""
    if separator not in text:
        return [text.strip()]
    parts = [""]
    for token in re.findall(rf""""[^"]*"|'[^']*'|\([^()]*\)|[^"'({separator}]+|.""", text, re.DOTALL):
        if token == separator:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _arity(action: Action) -> tuple[int, float]:
    parameters = inspect.signature(action).parameters.values()
    named = [each for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
    unlimited = any(each.kind is each.VAR_POSITIONAL for each in parameters)
    return sum(each.default is each.empty for each in named), float("inf") if unlimited else len(named)
