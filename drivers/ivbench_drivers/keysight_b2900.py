"""Keysight B2900 series. The channel is a suffix of each header, or a channel list."""

import re
from collections.abc import Sequence
from functools import partial

from ivbench_drivers import replies
from ivbench_drivers.driver import Setting, scpi
from ivbench_drivers.roles import SourceReading
from ivbench_drivers.smu import RANGE_TOLERANCE, SCPI_NAME, Plan, SourceMeterDriver, level_list
from ivbench_drivers.smu_models import KEYSIGHT_B2900

_COMPLIANCE = 0b110
_OVERFLOW = 1 << 13


class KeysightB2900(SourceMeterDriver):
    family = KEYSIGHT_B2900
    # One command writes all lines, so their state is kept here.
    _lines = 0

    def output_is_on(self) -> bool:
        return self.link.query(f":OUTP{self.channel}?", replies.flag)

    def write_line(self, line: int, high: bool) -> None:
        self._check_line(line)
        with self.link.lock:
            self._lines = self._lines & ~(1 << line - 1) | high << line - 1
            self.link.write(f":DIG:EXT{line}:FUNC DIO;:DIG:DATA {self._lines}")

    def line_is_high(self, line: int) -> bool:
        self._check_line(line)
        return bool(self._query_whole(":DIG:DATA?", replies.integer) >> line - 1 & 1)

    @property
    def _channels(self) -> list[int]:
        return [1, 2] if re.search(r",B29[01]2", self.identity) else [1]

    def _prepare(self) -> None:
        if self.channel not in self._channels:
            raise self._error("this model has one channel. Set channel = 1.")
        for other in self._channels:
            if other != self.channel and self.link.query(f":OUTP{other}?", replies.flag):
                self._note(f"channel {other} was found on, and the reset switched it off.", "found_on")
        super()._prepare()

    def _reset(self) -> None:
        self._lines = 0
        lows = [
            self._low(n, str(self._as_found(f"low_terminal_{n}", partial(self.link.query, f":OUTP{n}:LOW?", _low))))
            for n in self._channels
        ]
        high_impedance = [f":OUTP{n}:OFF:MODE HIZ" for n in self._channels]
        self._write("*CLS", ";".join(["*RST", *high_impedance, *(low.command for low in lows)]))
        for low in lows:
            self._confirm(low)

    def _low(self, channel: int, state: str) -> Setting:
        return scpi(f"low_terminal_{channel}", f":OUTP{channel}:LOW", state)

    def _setup_steps(self, plan: Plan) -> list[Setting | str]:
        setup, n = plan.setup, self.channel
        source, sensed = SCPI_NAME[setup.source], SCPI_NAME[plan.sensed]
        autorange = scpi("autorange", f":SENS{n}:{sensed}:RANG:AUTO", setup.autorange)
        fixed_range = scpi("measure_range", f":SENS{n}:{sensed}:RANG", plan.sense_range, RANGE_TOLERANCE)
        return [
            scpi("off_state", f":OUTP{n}:OFF:MODE", "HIZ"),
            *([self._low(n, setup.low_terminal[:3].upper())] if setup.low_terminal else []),
            scpi("automatic_on", f":OUTP{n}:ON:AUTO", False),
            scpi("off_at_compliance", f":OUTP{n}:PROT", False),
            scpi("source", f":SOUR{n}:FUNC:MODE", source),
            f":SOUR{n}:{source}:MODE FIX",
            f":SOUR{n}:{source} 0",
            f':SENS{n}:FUNC "VOLT","CURR"',
            scpi("four_wire", f":SENS{n}:REM", bool(setup.four_wire)),
            f":SOUR{n}:{source}:RANG:AUTO OFF",
            *plan.within_envelope(
                scpi("source_range", f":SOUR{n}:{source}:RANG", plan.source_range, RANGE_TOLERANCE),
                scpi("limit", f":SENS{n}:{sensed}:PROT", setup.limit),
            ),
            autorange,
            *([] if setup.autorange else [fixed_range]),
            scpi("nplc", f":SENS{n}:{sensed}:NPLC", setup.nplc),
            ":FORM:ELEM:SENS VOLT,CURR,TIME,STAT",
            f":TRIG{n}:ALL:COUN 1",
            f":TRIG{n}:ACQ:DEL 0",
        ]

    def _level_command(self, level: float) -> str:
        return f":SOUR{self.channel}:{SCPI_NAME[self._plan.setup.source]} {level:.7g}"

    def _on_command(self) -> str:
        return f":OUTP{self.channel} ON"

    def _off_commands(self) -> list[str]:
        n = self.channel
        return [f":ABOR (@{n})", f":OUTP{n}:OFF:MODE HIZ", f":OUTP{n} OFF"]

    def _measure_range(self) -> float:
        return self._query_whole(f":SENS{self.channel}:{SCPI_NAME[self._plan.sensed]}:RANG?", replies.number)

    def _read(self, busy_s: float) -> SourceReading:
        query = f":MEAS? (@{self.channel})"
        return self.link.query(query, lambda reply: self._parse(replies.fields(reply, 4), timed=False), busy_s)

    def _load_list(self, levels: Sequence[float], delay_s: float) -> list[str]:
        source, n = SCPI_NAME[self._plan.setup.source], self.channel
        return [
            f":SOUR{n}:LIST:{source} {level_list(levels)}",
            # Otherwise each list would choose a source range of its own, and step back at its end.
            f":SOUR{n}:SWE:RANG FIX",
            f":SOUR{n}:FUNC:TRIG:CONT ON",
            f":SOUR{n}:{source}:MODE LIST",
            f":TRIG{n}:ALL:COUN {len(levels)}",
            f":TRIG{n}:ACQ:DEL {delay_s:.7g}",
        ]

    def _run_list(self, count: int, busy_s: float) -> list[SourceReading]:
        # Unless the sweep is known to have started, the fetch could return the one before.
        self.link.query(f":INIT (@{self.channel});*OPC?", replies.flag, busy_s)
        self.check_errors()
        return self.link.query(
            f":FETC:ARR? (@{self.channel})",
            lambda reply: [self._parse(row, timed=True) for row in replies.rows(reply, count, 4)],
            busy_s,
        )

    def _leave_list(self) -> list[str]:
        source, n = SCPI_NAME[self._plan.setup.source], self.channel
        return [f":ABOR (@{n})", f":SOUR{n}:{source}:MODE FIX", f":TRIG{n}:ALL:COUN 1", f":TRIG{n}:ACQ:DEL 0"]

    def _parse(self, row: list[str], timed: bool) -> SourceReading:
        time_s, status = replies.scientific(row[2]), int(replies.scientific(row[3]))
        return self._point(row[0], row[1], bool(status & _COMPLIANCE), bool(status & _OVERFLOW), time_s * timed)


def _low(reply: str) -> str:
    if (state := replies.word(reply)[:3]) not in ("FLO", "GRO"):
        raise ValueError("expected FLO or GRO")
    return state
