"""Keithley 2400 to 2440. :MEAS? and :CONF are never sent: they switch the output on and reset the limit."""

from collections.abc import Sequence

from ivbench_drivers import replies
from ivbench_drivers.driver import Setting, scpi
from ivbench_drivers.keithley_scpi import KeithleyScpi
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.roles import SourceReading
from ivbench_drivers.smu import SCPI_NAME, Plan
from ivbench_drivers.smu_models import KEITHLEY_2400

_OVERFLOW = 1
_COMPLIANCE = 1 << 3 | 1 << 16
_BOTH_MEASURED = 1 << 11 | 1 << 12
# Older firmware calls the output-enable line an interlock.
_LID_HEADERS = (":OUTP:ENAB", ":OUTP:INT:STAT")


class Keithley2400(KeithleyScpi):
    family = KEITHLEY_2400
    link_settings = LinkSettings(serial_termination="\r", small_buffer=True)
    _lid_header = ""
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
        self.link.write("*CLS")
        if (
            self.link.address.upper().startswith("GPIB")
            and self._query_if_known(":SYST:MEP:STAT?", replies.flag) is False
        ):
            raise self._error(
                "is set to the 488.1 GPIB protocol, in which a query must stand alone. Choose SCPI under "
                "MENU > COMMUNICATION > GPIB on its panel."
            )
        kept = [scpi("off_state", ":OUTP:SMOD", "HIMP")]
        if self._as_found("lid_switch", self._lid_is_armed):
            kept.append(scpi("lid_switch", self._lid_header, True))
        commands = ["*RST", *(setting.command for setting in kept)]
        if self.info.digital_lines:
            self._lines = self._read_lines()
            commands.append(f":SOUR2:TTL {self._lines}")
        self.link.write(";".join(commands))
        for setting in kept:
            self._confirm(setting)

    def _lid_is_armed(self) -> bool:
        for header in _LID_HEADERS:
            if (armed := self._query_if_known(f"{header}?", replies.flag)) is not None:
                self._lid_header = header
                return armed
        return False

    def _protection(self, plan: Plan) -> Setting | str:
        """Above its highest step there is none. The read-back is lenient, as the sisters' steps are assumed."""
        if step := plan.protection(self.figures):
            return scpi("protection_V", ":SOUR:VOLT:PROT", step, 0.5)
        return f":SOUR:VOLT:PROT {self.info.max_voltage:g}"

    def _zero_commands(self) -> list[str]:
        return [":SYST:AZER:STAT ONCE"]

    def _setup_steps(self, plan: Plan) -> list[Setting | str]:
        setup = plan.setup
        source, sensed = SCPI_NAME[setup.source], SCPI_NAME[plan.sensed]
        lid = scpi("lid_switch", self._lid_header or _LID_HEADERS[0], bool(setup.lid_switch))
        return [
            self._terminals(plan),
            *([] if setup.lid_switch is None else [lid]),
            scpi("off_state", ":OUTP:SMOD", "HIMP"),
            scpi("source", ":SOUR:FUNC", source),
            f":SOUR:{source}:MODE FIX",
            f":SOUR:{source} 0",
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT","CURR"',
            scpi("four_wire", ":SYST:RSEN", bool(setup.four_wire)),
            self._protection(plan),
            *self._range_steps(plan, f":SENS:{sensed}:PROT"),
            scpi("nplc", f":SENS:{sensed}:NPLC", setup.nplc, 0.01),
            scpi("auto_zero", ":SYST:AZER:STAT", setup.auto_zero),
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
            # Otherwise each list would choose a source range of its own.
            ":SOUR:SWE:RANG FIX",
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
