"""Keithley 2700 and Keysight 34970A as relay mainframes, with a 20-channel multiplexer in slots 1 and 2."""

from ivbench_sim.circuit import DISCONNECTED
from ivbench_sim.instruments.base import Refusal, SerialPort
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import channel_list

_CHANNELS = [100 * slot + relay for slot in (1, 2) for relay in range(1, 21)]
_RELAY_S = 0.01


class _Mainframe(ScpiInstrument):
    def _reset(self) -> None:
        super()._reset()
        self._moving_until = self.time_s
        self._move(set())

    def _wait(self) -> None:
        self.time_s = max(self.time_s, self._moving_until)

    @property
    def _closed(self) -> set[int]:
        return self.rig.substrate.closed

    def _move(self, closed: set[int]) -> None:
        self._moving_until = self.time_s + _RELAY_S
        self.rig.substrate.move_relays(closed, self.rig.drive != DISCONNECTED)

    def _open(self, text: str) -> None:
        self._move(self._closed - set(channel_list(text, _CHANNELS)))

    def _states(self, text: str) -> str:
        return ",".join(str(int(channel in self._closed)) for channel in channel_list(text, _CHANNELS))


class Keithley2700(_Mainframe):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,0000000,B09  /A02"
    address = "GPIB0::16::INSTR"
    serial_port = SerialPort(9600, "8N1", "\r", "\r")

    def _define(self) -> None:
        self.command("*OPT?", lambda: "7700,7700")
        self.command(":ROUTe:OPEN:ALL", lambda: self._move(set()))
        self.command(":ROUTe:MULTiple:OPEN", self._open)
        self.command(":ROUTe:MULTiple:CLOSe", lambda text: self._move({*self._closed, *channel_list(text, _CHANNELS)}))
        self.command(":ROUTe:MULTiple:CLOSe?", lambda: f"(@{','.join(map(str, sorted(self._closed)))})")
        self.command(":ROUTe:MULTiple:STATe?", self._states)


class Keysight34970A(_Mainframe):
    """It starts with a scan list, as a data logger's last user would have left it."""

    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"
    address = "GPIB0::9::INSTR"
    serial_port = SerialPort(57600, "8N1", "\n", "\r\n")
    no_error = '+0,"No error"'

    def _define(self) -> None:
        self._scanned = [101, 102]
        self.command(":SYSTem:CTYPe?", self._card)
        self.command(":ROUTe:SCAN", self._set_scan_list)
        self.command(":ROUTe:OPEN", self._open)
        self.command(":ROUTe:CLOSe", lambda text: self._close(text, exclusive=False))
        self.command(":ROUTe:CLOSe:EXCLusive", lambda text: self._close(text, exclusive=True))
        self.command(":ROUTe:CLOSe?", self._states)
        self.command(":ROUTe:DONE?", lambda: str(int(self.time_s >= self._moving_until)))

    def _card(self, slot: str) -> str:
        if slot not in ("100", "200", "300"):
            raise Refusal(-224)
        return "HEWLETT-PACKARD,0,0,0" if slot == "300" else "HEWLETT-PACKARD,34901A,0,1.0"

    def _set_scan_list(self, text: str) -> None:
        self._scanned = [] if text == "(@)" else channel_list(text, _CHANNELS)

    def _close(self, text: str, exclusive: bool) -> None:
        wanted = channel_list(text, _CHANNELS)
        slots = {channel // 100 for channel in wanted}
        closed = {channel for channel in self._closed if not (exclusive and channel // 100 in slots)}
        for channel in wanted:
            if any(scanned // 100 == channel // 100 for scanned in self._scanned):
                closed = {other for other in closed if other // 100 != channel // 100}
            closed.add(channel)
        self._move(closed)
