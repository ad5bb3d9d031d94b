"""Shutters that have no controller of their own."""

from collections.abc import Callable

from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.roles import DigitalLines


class LineShutter:
    """A shutter on a digital line. It knows the level of the line, not where the blade is."""

    def __init__(self, host: DigitalLines, line: int, opens_high: bool = True) -> None:
        self._host = host
        self._line = line
        self._opens_high = opens_high

    def open(self) -> None:
        self._host.write_line(self._line, self._opens_high)
        if self.is_open() is False:
            raise InstrumentError(f"The shutter's digital line {self._line} did not change. Check it for a short.")

    def close(self) -> None:
        self._host.write_line(self._line, not self._opens_high)

    def is_open(self) -> bool | None:
        high = self._host.line_is_high(self._line)
        return None if high is None else high == self._opens_high


class PromptShutter:
    """The operator moves the shutter. `ask` shows a request, and returns once they have confirmed it."""

    def __init__(self, ask: Callable[[str], None]) -> None:
        self._ask = ask
        self._confirmed: bool | None = None

    def open(self) -> None:
        self._request(True, "Open the shutter, so that the light falls on the cell.")

    def close(self) -> None:
        self._request(False, "Close the shutter, so that the cell is in the dark.")

    def is_open(self) -> bool | None:
        return self._confirmed

    def _request(self, wanted: bool, text: str) -> None:
        if self._confirmed != wanted:
            # If the request is broken off, nobody knows where the shutter is.
            self._confirmed = None
            self._ask(text)
            self._confirmed = wanted
