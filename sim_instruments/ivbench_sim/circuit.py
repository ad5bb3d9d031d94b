"""A source with a limit, connected to a cell. Current out of the source's HI terminal is positive."""

import math
from typing import Literal, NamedTuple

from ivbench_sim.cell import Cell

Quantity = Literal["voltage", "current"]


class Drive(NamedTuple):
    source: Quantity
    level: float
    limit: float
    four_wire: bool = False


DISCONNECTED = Drive("current", 0.0, math.inf)


class OperatingPoint(NamedTuple):
    """`voltage` is what the source senses, and `cell_voltage` what a meter on the cell's contacts does."""

    voltage: float
    current: float
    cell_voltage: float
    limited: bool


def solve(cell: Cell, drive: Drive, lead_ohm: float = 0.0, polarity: int = 1) -> OperatingPoint:
    series_ohm = 0.0 if drive.four_wire else lead_ohm

    def current_at(volts: float) -> float:
        return -polarity * cell.current_at(polarity * volts, series_ohm)

    def voltage_at(amperes: float) -> float:
        return polarity * cell.voltage_at(-polarity * amperes) + amperes * series_ohm

    respond, invert = (current_at, voltage_at) if drive.source == "voltage" else (voltage_at, current_at)
    level, response = drive.level, respond(drive.level)
    limited = abs(response) > drive.limit
    if limited:
        response = math.copysign(drive.limit, response)
        level = invert(response)
    voltage, current = (level, response) if drive.source == "voltage" else (response, level)
    return OperatingPoint(voltage, current, voltage - current * series_ohm, limited)
