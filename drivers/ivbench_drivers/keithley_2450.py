"""Keithley 2450 SourceMeter, in its own SCPI command set."""

from collections.abc import Sequence

from ivbench_drivers import replies
from ivbench_drivers.driver import ModelInfo, Setting, scpi
from ivbench_drivers.keithley_scpi import KeithleyScpi
from ivbench_drivers.roles import SourceReading
from ivbench_drivers.smu import SCPI_NAME, Figures, Plan, accuracy_table

_COMPLIANCE = 32
_BUFFER = '"defbuffer1"'
# The off state is kept for each source function.
_HIGH_IMPEDANCE = ":OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP"


class Keithley2450(KeithleyScpi):
    info = ModelInfo("Keithley 2450", nplc_range=(0.01, 10), max_voltage=210, max_current=1.05, digital_lines=6)
    identity_pattern = r"KEITHLEY.*MODEL 2450\b"
    figures = Figures(
        ranges={
            "voltage": accuracy_table(
                (0.02, 0.1, 2e-4),
                (0.2, 0.012, 2e-4),
                (2, 0.012, 3e-4),
                (20, 0.015, 1e-3),
                (200, 0.015, 1e-2),
                assumed=[0.02],
            ),
            "current": accuracy_table(
                (1e-8, 0.1, 3e-10),
                (1e-7, 0.1, 3e-10),
                (1e-6, 0.025, 3e-10),
                (1e-5, 0.025, 7e-10),
                (1e-4, 0.02, 6e-9),
                (1e-3, 0.02, 6e-8),
                (1e-2, 0.02, 6e-7),
                (0.1, 0.025, 6e-6),
                (1, 0.03, 5e-4),
                assumed=[1e-8, 1e-7],
            ),
        },
        headroom=1.05,
        envelope=((21, 1.05), (210, 0.105)),
        noise=4e-6,
        step={"voltage": 5e-7, "current": 1e-6},
    )

    def write_line(self, line: int, high: bool) -> None:
        self._check_line(line)
        self.link.write(f":DIG:LINE{line}:MODE DIG,OUT;:DIG:LINE{line}:STAT {high:d}")

    def line_is_high(self, line: int) -> bool:
        self._check_line(line)
        return self.link.query(f":DIG:LINE{line}:STAT?", replies.flag)

    def _prepare(self) -> None:
        language = self.link.query("*LANG?", _language)
        if language != "SCPI":
            raise self._error(
                f"uses the {language} command set, so its output was not checked. Choose SCPI under "
                "MENU > System > Settings > Command Set, and switch the instrument off and on."
            )
        super()._prepare()

    def _reset(self) -> None:
        self._write("*CLS", f"*RST;{_HIGH_IMPEDANCE}")

    def _setup_steps(self, plan: Plan) -> list[Setting | str]:
        setup = plan.setup
        source, sensed = SCPI_NAME[setup.source], SCPI_NAME[plan.sensed]
        return [
            self._terminals(plan),
            scpi("off_state", f":OUTP:{source}:SMOD", "HIMP"),
            scpi("source", ":SOUR:FUNC", source),
            f":SOUR:{source} 0",
            Setting("measure", f':SENS:FUNC "{sensed}"', ":SENS:FUNC?", sensed),
            scpi("source_readback", f":SOUR:{source}:READ:BACK", True),
            scpi("four_wire", f":SENS:{sensed}:RSEN", bool(setup.four_wire)),
            *self._range_steps(plan, f":SOUR:{source}:{'ILIM' if source == 'VOLT' else 'VLIM'}"),
            scpi("nplc", f":SENS:{sensed}:NPLC", setup.nplc),
        ]

    def _off_commands(self) -> list[str]:
        return [":ABOR", _HIGH_IMPEDANCE, ":OUTP OFF"]

    def _read(self, busy_s: float) -> SourceReading:
        # The status goes first: as the last field it could be cut short and still be a number.
        query = f":READ? {_BUFFER},SOURSTAT,SOUR,READ"
        return self.link.query(query, lambda reply: self._parse("0", *replies.fields(reply, 3)), busy_s)

    def _load_list(self, levels: Sequence[float], delay_s: float) -> list[str]:
        return [
            *self._list_commands(levels),
            # From index 1, once, and on through compliance.
            f":SOUR:SWE:{self._source}:LIST 1,{delay_s:.7g},1,OFF",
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

    def _hold(self, level: float) -> None:
        # The 2450 ends a sweep by switching its output off.
        self._write(self._level_command(level), ":OUTP ON")

    def _parse(self, time_s: str, status: str, sourced: str, sensed: str) -> SourceReading:
        voltage, current = (sourced, sensed) if self._plan.setup.source == "voltage" else (sensed, sourced)
        return self._point(voltage, current, bool(replies.integer(status) & _COMPLIANCE), False, replies.number(time_s))


def _language(reply: str) -> str:
    if reply not in ("SCPI", "TSP", "SCPI2400"):
        raise ValueError("expected SCPI, TSP or SCPI2400")
    return reply
