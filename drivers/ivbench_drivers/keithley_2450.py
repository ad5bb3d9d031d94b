"""Keithley 2450 to 2470, in their own SCPI command set."""

import re
from collections.abc import Sequence

from ivbench_drivers import replies
from ivbench_drivers.driver import Setting, scpi
from ivbench_drivers.keithley_scpi import KeithleyScpi
from ivbench_drivers.roles import SourceReading
from ivbench_drivers.smu import SCPI_NAME, Plan
from ivbench_drivers.smu_models import KEITHLEY_2450

_COMPLIANCE = 32
_BUFFER = '"defbuffer1"'
# The off state is kept for each source function.
_HIGH_IMPEDANCE = ":OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP"
_SHORTEST_DELAY_S = 50e-6
_CHOOSE_SCPI = "Choose SCPI under MENU > System > Settings > Command Set, and switch the instrument off and on."


class Keithley2450(KeithleyScpi):
    family = KEITHLEY_2450

    def write_line(self, line: int, high: bool) -> None:
        self._check_line(line)
        self.link.write(f":DIG:LINE{line}:MODE DIG,OUT;:DIG:LINE{line}:STAT {high:d}")

    def line_is_high(self, line: int) -> bool:
        self._check_line(line)
        return self.link.query(f":DIG:LINE{line}:STAT?", replies.flag)

    def _cure_for_stranger(self, identity: str) -> str:
        cure = super()._cure_for_stranger(identity)
        if re.search(r"MODEL 2400\b", identity, re.IGNORECASE):
            return f"A 2450 calls itself a 2400 in the SCPI2400 command set. {_CHOOSE_SCPI} If it is a 2400: {cure}"
        return cure

    def _prepare(self) -> None:
        language = self.link.query("*LANG?", _language)
        if language != "SCPI":
            raise self._error(f"uses the {language} command set, so its output was not checked. {_CHOOSE_SCPI}")
        super()._prepare()

    def _reset(self) -> None:
        self._write("*CLS", f"*RST;{_HIGH_IMPEDANCE}")

    def _setup_steps(self, plan: Plan) -> list[Setting | str]:
        setup = plan.setup
        source, sensed = SCPI_NAME[setup.source], SCPI_NAME[plan.sensed]
        step = plan.protection(self.figures)
        return [
            self._terminals(plan),
            scpi("off_state", f":OUTP:{source}:SMOD", "HIMP"),
            scpi("source", ":SOUR:FUNC", source),
            f":SOUR:{source} 0",
            Setting("measure", f':SENS:FUNC "{sensed}"', ":SENS:FUNC?", sensed),
            scpi("source_readback", f":SOUR:{source}:READ:BACK", True),
            scpi("four_wire", f":SENS:{sensed}:RSEN", bool(setup.four_wire)),
            scpi("protection", ":SOUR:VOLT:PROT", f"PROT{step:g}" if step else "NONE"),
            *self._range_steps(plan, f":SOUR:{source}:{'ILIM' if source == 'VOLT' else 'VLIM'}"),
            scpi("nplc", f":SENS:{sensed}:NPLC", setup.nplc),
            scpi("auto_zero", f":SENS:{sensed}:AZER", setup.auto_zero),
        ]

    def _off_commands(self) -> list[str]:
        return [":ABOR", _HIGH_IMPEDANCE, ":OUTP OFF"]

    def _read(self, busy_s: float) -> SourceReading:
        # The status goes first: as the last field it could be cut short and still be a number.
        query = f":READ? {_BUFFER},SOURSTAT,SOUR,READ"
        return self.link.query(query, lambda reply: self._parse("0", *replies.fields(reply, 3)), busy_s)

    def _load_list(self, levels: Sequence[float], delay_s: float) -> list[str]:
        """A trigger model of our own, because the instrument's sweeps end by opening the output relay."""
        name = f'"{self._source.title()}CustomSweepList"'
        delay_s = _SHORTEST_DELAY_S if 0 < delay_s < _SHORTEST_DELAY_S else delay_s
        return [
            *self._list_commands(levels),
            ':TRIG:LOAD "Empty"',
            f":TRIG:BLOC:CONF:REC 1,{name},1",
            ":TRIG:BLOC:BRAN:ALW 2,4",
            f":TRIG:BLOC:CONF:NEXT 3,{name}",
            f":TRIG:BLOC:DEL:CONS 4,{delay_s:.7g}",
            ":TRIG:BLOC:MEAS 5",
            f":TRIG:BLOC:BRAN:COUN 6,{len(levels)},3",
            f":TRAC:CLE {_BUFFER}",
        ]

    def _run_list(self, count: int, busy_s: float) -> list[SourceReading]:
        self.link.write(":INIT")
        # Polling, unlike *WAI, leaves the instrument free to take an abort.
        self.link.wait_until(
            lambda: self.link.query(f":TRAC:ACT? {_BUFFER}", replies.integer, busy_s) >= count, busy_s, "the sweep"
        )
        self.link.write("*WAI")
        query = f":TRAC:DATA? 1,{count},{_BUFFER},REL,SOURSTAT,SOUR,READ"
        return self.link.query(
            query, lambda reply: [self._parse(*row) for row in replies.rows(reply, count, 4)], busy_s
        )

    def _leave_list(self) -> list[str]:
        return [":ABOR"]

    def _zero_commands(self) -> list[str]:
        return [":SENS:AZER:ONCE"]

    def _parse(self, time_s: str, status: str, sourced: str, sensed: str) -> SourceReading:
        voltage, current = (sourced, sensed) if self._plan.setup.source == "voltage" else (sensed, sourced)
        return self._point(voltage, current, bool(replies.integer(status) & _COMPLIANCE), False, replies.number(time_s))


def _language(reply: str) -> str:
    if reply not in ("SCPI", "TSP", "SCPI2400"):
        raise ValueError("expected SCPI, TSP or SCPI2400")
    return reply
