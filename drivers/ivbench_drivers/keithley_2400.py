"""Keithley 2400 SourceMeter. :MEAS? and :CONF are never sent: they switch the output on and reset the limit."""

from collections.abc import Sequence

from ivbench_drivers import replies
from ivbench_drivers.driver import ModelInfo, Setting, scpi
from ivbench_drivers.keithley_scpi import KeithleyScpi
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.roles import SourceReading
from ivbench_drivers.smu import SCPI_NAME, Figures, Plan, accuracy_table

_OVERFLOW = 1
_COMPLIANCE = 1 << 3 | 1 << 16
_BOTH_MEASURED = 1 << 11 | 1 << 12


class Keithley2400(KeithleyScpi):
    info = ModelInfo("Keithley 2400", nplc_range=(0.01, 10), max_voltage=210, max_current=1.05, digital_lines=4)
    identity_pattern = r"KEITHLEY.*MODEL 2400\b"
    link_settings = LinkSettings(serial_termination="\r")
    figures = Figures(
        ranges={
            "voltage": accuracy_table((0.2, 0.012, 3e-4), (2, 0.012, 3e-4), (20, 0.015, 1.5e-3), (200, 0.015, 1e-2)),
            "current": accuracy_table(
                (1e-6, 0.029, 3e-10),
                (1e-5, 0.027, 7e-10),
                (1e-4, 0.025, 6e-9),
                (1e-3, 0.027, 6e-8),
                (1e-2, 0.035, 6e-7),
                (0.1, 0.055, 6e-6),
                (1, 0.22, 5.7e-4),
            ),
        },
        headroom=1.05,
        envelope=((21, 1.05), (210, 0.105)),
        noise=10e-6,
        step={"voltage": 5e-6, "current": 1e-5},
    )
    # One command writes all four lines, so their state is kept here. They idle high.
    _lines = 0b1111

    def write_line(self, line: int, high: bool) -> None:
        self._check_line(line)
        with self.link.lock:
            self._lines = self._lines & ~(1 << line - 1) | high << line - 1
            self.link.write(f":SOUR2:TTL {self._lines}")

    def line_is_high(self, line: int) -> bool:
        self._check_line(line)
        return bool(self._read_lines() >> line - 1 & 1)

    def _read_lines(self) -> int:
        return self._query_whole(":SOUR2:TTL:ACT?", replies.integer)

    def _reset(self) -> None:
        self._lines = self._read_lines()
        self._write("*CLS", f"*RST;:OUTP:SMOD HIMP;:SOUR2:TTL {self._lines}")

    def _setup_steps(self, plan: Plan) -> list[Setting | str]:
        setup = plan.setup
        source, sensed = SCPI_NAME[setup.source], SCPI_NAME[plan.sensed]
        return [
            self._terminals(plan),
            scpi("off_state", ":OUTP:SMOD", "HIMP"),
            scpi("source", ":SOUR:FUNC", source),
            f":SOUR:{source}:MODE FIX",
            f":SOUR:{source} 0",
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT","CURR"',
            scpi("four_wire", ":SYST:RSEN", bool(setup.four_wire)),
            *self._range_steps(plan, f":SENS:{sensed}:PROT"),
            scpi("nplc", f":SENS:{sensed}:NPLC", setup.nplc, 0.01),
            ":FORM:ELEM VOLT,CURR,TIME,STAT",
            ":TRIG:COUN 1",
            ":SOUR:DEL 0",
        ]

    def _off_commands(self) -> list[str]:
        return [":ABOR", ":OUTP:SMOD HIMP", ":OUTP OFF"]

    def _read(self, busy_s: float) -> SourceReading:
        return self.link.query(":READ?", lambda reply: self._parse(replies.fields(reply, 4), timed=False), busy_s)

    def _load_list(self, levels: Sequence[float], delay_s: float) -> list[str]:
        return [
            *self._list_commands(levels),
            f":SOUR:{self._source}:MODE LIST",
            f":TRIG:COUN {len(levels)}",
            f":SOUR:DEL {delay_s:.7g}",
            # The timestamp has seven digits, too few for milliseconds after some hours.
            ":SYST:TIME:RES",
        ]

    def _run_list(self, count: int, busy_s: float) -> list[SourceReading]:
        return self.link.query(
            ":READ?", lambda reply: [self._parse(row, timed=True) for row in replies.rows(reply, count, 4)], busy_s
        )

    def _leave_list(self) -> list[str]:
        return [":ABOR", f":SOUR:{self._source}:MODE FIX", ":TRIG:COUN 1", ":SOUR:DEL 0"]

    def _parse(self, row: list[str], timed: bool) -> SourceReading:
        time_s, status = replies.scientific(row[2]), int(replies.scientific(row[3]))
        if status & _BOTH_MEASURED != _BOTH_MEASURED:
            raise ValueError("its status says that a value is a setpoint, not a measurement")
        return self._point(row[0], row[1], bool(status & _COMPLIANCE), bool(status & _OVERFLOW), time_s * timed)
