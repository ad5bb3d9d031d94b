"""The commands that the Keithley 2400 and 2450 have in common."""

from collections.abc import Sequence

from ivbench_drivers import replies
from ivbench_drivers.driver import Setting, scpi
from ivbench_drivers.smu import RANGE_TOLERANCE, SCPI_NAME, Plan, SourceMeterDriver, level_list

_LEVELS_PER_COMMAND = 100
# A line must fit the instrument's input buffer.
_LEVELS_PER_SERIAL_COMMAND = 4


class KeithleyScpi(SourceMeterDriver):
    def output_is_on(self) -> bool:
        return self.link.query(":OUTP?", replies.flag)

    @property
    def _source(self) -> str:
        return SCPI_NAME[self._plan.setup.source]

    def _level_command(self, level: float) -> str:
        return f":SOUR:{self._source} {level:.7g}"

    def _on_command(self) -> str:
        return ":OUTP ON"

    def _measure_range(self) -> float:
        return self._query_whole(f":SENS:{SCPI_NAME[self._plan.sensed]}:RANG?", replies.number)

    def _terminals(self, plan: Plan) -> Setting:
        """To be sent first, because a change of terminals switches the output off."""
        return scpi("terminals", ":ROUT:TERM", "FRON" if plan.setup.terminals == "front" else "REAR")

    def _range_steps(self, plan: Plan, limit_header: str) -> list[Setting | str]:
        """The old fixed range would restrict the new limit, and the limit restricts the new range."""
        setup, sensed = plan.setup, SCPI_NAME[plan.sensed]
        autorange = scpi("autorange", f":SENS:{sensed}:RANG:AUTO", True)
        source = plan.within_envelope(
            scpi("source_range", f":SOUR:{SCPI_NAME[setup.source]}:RANG", plan.source_range, RANGE_TOLERANCE),
            scpi("limit", limit_header, setup.limit),
        )
        if setup.autorange:
            return [autorange, *source]
        fixed_range = scpi("measure_range", f":SENS:{sensed}:RANG", plan.sense_range, RANGE_TOLERANCE)
        return [autorange.command, *source, fixed_range]

    def _list_commands(self, levels: Sequence[float]) -> list[str]:
        size = _LEVELS_PER_SERIAL_COMMAND if self.link.is_serial else _LEVELS_PER_COMMAND
        parts = [levels[first : first + size] for first in range(0, len(levels), size)]
        return [f":SOUR:LIST:{self._source}{':APP' if n else ''} {level_list(part)}" for n, part in enumerate(parts)]
