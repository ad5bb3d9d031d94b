"""Keithley 2600A and 2600B series, in TSP. Only the chosen channel is touched."""

from collections.abc import Sequence

from ivbench_drivers import replies
from ivbench_drivers.driver import Setting
from ivbench_drivers.link import Link
from ivbench_drivers.roles import Quantity, SourceReading
from ivbench_drivers.smu import RANGE_TOLERANCE, Plan, SourceMeterDriver, level_list
from ivbench_drivers.smu_models import KEITHLEY_2600

_COMPLIANCE = 0x40
_LETTER: dict[Quantity, str] = {"voltage": "v", "current": "i"}
_CONSTANTS = {"OUTPUT_DCAMPS": 0, "OUTPUT_DCVOLTS": 1, "OUTPUT_HIGH_Z": 2, "SENSE_LOCAL": 0, "SENSE_REMOTE": 1}
_CONSTANTS |= {"AUTOZERO_OFF": 0, "AUTOZERO_AUTO": 2}


class TspLink(Link):
    def _marker(self, number: int) -> tuple[str, str]:
        """TSP has no chained queries, but it prints what it is told to."""
        return (f'print("sync {number}.")', rf"sync {number}\.") if number else super()._marker(0)


class Keithley2600B(SourceMeterDriver):
    family = KEITHLEY_2600
    link_class = TspLink
    # A list travels in one line, and the length of a line is limited.
    longest_list = 50

    @property
    def _smu(self) -> str:
        return "smua" if self.channel == 1 else "smub"

    def output_is_on(self) -> bool:
        return self.link.query(f"print({self._smu}.source.output)", _bit)

    def write_line(self, line: int, high: bool) -> None:
        self._check_line(line)
        self.link.write(f"digio.writebit({line},{high:d})")

    def line_is_high(self, line: int) -> bool:
        self._check_line(line)
        return self.link.query(f"print(digio.readbit({line}))", _bit)

    def _prepare(self) -> None:
        if self.channel > self.info.channels:
            raise self._error("this model has one channel. Set channel = 1.")
        super()._prepare()

    def _reset(self) -> None:
        query = f"print({self._smu}.source.outputenableaction)"
        lid = self._lid_switch(bool(self._as_found("lid_switch", lambda: self.link.query(query, _bit))))
        high_impedance = self._setting("off_state", "source.offmode", "OUTPUT_HIGH_Z")
        self._write("errorqueue.clear()", f"{self._smu}.reset() {high_impedance.command} {lid.command}")
        # The reset of one channel leaves the format as another program set it.
        self._write("format.data=format.ASCII", "format.asciiprecision=8")
        self._confirm(lid)

    def _lid_switch(self, armed: bool) -> Setting:
        return self._setting("lid_switch", "source.outputenableaction", int(armed))

    def _line_frequency(self) -> float:
        return self.link.query("print(localnode.linefreq)", replies.scientific)

    def _zero_commands(self) -> list[str]:
        return [f"{self._smu}.measure.autozero={self._smu}.AUTOZERO_ONCE"]

    def _next_error(self) -> tuple[int, str]:
        return self.link.query("print(errorqueue.next())", _error_entry)

    def _setting(self, name: str, attribute: str, value: str | float, tolerance: float = 2e-3) -> Setting:
        text, expected = (
            (f"{self._smu}.{value}", _CONSTANTS[value]) if isinstance(value, str) else (f"{value:.9g}", value)
        )
        target = f"{self._smu}.{attribute}"
        return Setting(name, f"{target}={text}", f"print({target})", expected, tolerance)

    def _setup_steps(self, plan: Plan) -> list[Setting | str]:
        setup, setting = plan.setup, self._setting
        source, sensed = _LETTER[setup.source], _LETTER[plan.sensed]
        return [
            setting("off_state", "source.offmode", "OUTPUT_HIGH_Z"),
            *([] if setup.lid_switch is None else [self._lid_switch(setup.lid_switch)]),
            setting("source", "source.func", "OUTPUT_DCVOLTS" if source == "v" else "OUTPUT_DCAMPS"),
            f"{self._smu}.source.level{source}=0",
            setting("four_wire", "sense", "SENSE_REMOTE" if setup.four_wire else "SENSE_LOCAL"),
            *plan.within_envelope(
                setting("source_range", f"source.range{source}", plan.source_range, RANGE_TOLERANCE),
                setting("limit", f"source.limit{sensed}", setup.limit),
            ),
            setting("autorange", f"measure.autorange{sensed}", 1)
            if setup.autorange
            else setting("measure_range", f"measure.range{sensed}", plan.sense_range, RANGE_TOLERANCE),
            setting("nplc", "measure.nplc", setup.nplc),
            setting("auto_zero", "measure.autozero", "AUTOZERO_AUTO" if setup.auto_zero else "AUTOZERO_OFF"),
            f"{self._smu}.measure.delay=0",
        ]

    def _level_command(self, level: float) -> str:
        return f"{self._smu}.source.level{_LETTER[self._plan.setup.source]}={level:.7g}"

    def _on_command(self) -> str:
        return f"{self._smu}.source.output=1"

    def _off_commands(self) -> list[str]:
        smu = self._smu
        return [f"{smu}.abort()", f"{smu}.source.offmode={smu}.OUTPUT_HIGH_Z", f"{smu}.source.output=0"]

    def _measure_range(self) -> float:
        return self.link.query(f"print({self._smu}.measure.range{_LETTER[self._plan.sensed]})", replies.scientific)

    def _read(self, busy_s: float) -> SourceReading:
        def parse(reply: str) -> SourceReading:
            current, voltage, limited = replies.fields(reply.replace("\t", ","), 3)
            return self._point(voltage, current, replies.flag(limited), False)

        smu = self._smu
        return self.link.query(f"iv_i,iv_v={smu}.measure.iv() print(iv_i,iv_v,{smu}.source.compliance)", parse, busy_s)

    def _load_list(self, levels: Sequence[float], delay_s: float) -> list[str]:
        smu = self._smu
        return [
            f"{smu}.nvbuffer1.clear()",
            f"{smu}.nvbuffer2.clear()",
            f"{smu}.nvbuffer1.collecttimestamps=1",
            f"{smu}.trigger.source.list{_LETTER[self._plan.setup.source]}({{{level_list(levels)}}})",
            f"{smu}.trigger.source.action={smu}.ENABLE",
            f"{smu}.trigger.measure.action={smu}.ENABLE",
            f"{smu}.trigger.measure.iv({smu}.nvbuffer1,{smu}.nvbuffer2)",
            f"{smu}.trigger.endsweep.action={smu}.SOURCE_HOLD",
            f"{smu}.trigger.count={len(levels)}",
            f"{smu}.measure.delay={delay_s:.7g}",
        ]

    def _run_list(self, count: int, busy_s: float) -> list[SourceReading]:
        def parse(reply: str) -> list[SourceReading]:
            return [
                self._point(voltage, current, bool(replies.integer(status) & _COMPLIANCE), False, replies.number(time))
                for time, status, current, voltage in replies.rows(reply, count, 4)
            ]

        amperes, volts = f"{self._smu}.nvbuffer1", f"{self._smu}.nvbuffer2"
        self.link.write(f"{self._smu}.trigger.initiate()")
        self.link.wait_until(
            lambda: self.link.query(f"print({volts}.n)", replies.integer, busy_s) >= count, busy_s, "the sweep"
        )
        self.link.write("waitcomplete()")
        columns = f"{amperes}.timestamps,{amperes}.statuses,{amperes}.readings,{volts}.readings"
        return self.link.query(f"printbuffer(1,{count},{columns})", parse, busy_s)

    def _leave_list(self) -> list[str]:
        return [f"{self._smu}.abort()", f"{self._smu}.measure.delay=0"]


def _bit(reply: str) -> bool:
    return replies.flag(str(replies.integer(reply)))


def _error_entry(reply: str) -> tuple[int, str]:
    code, message, *_ = reply.split("\t")
    return replies.integer(code), message
