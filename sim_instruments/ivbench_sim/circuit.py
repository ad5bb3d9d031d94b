"""A source with a limit, connected to a cell. Current out of the source's HI terminal is positive."""

import math
from typing import Literal, NamedTuple

from ivbench_sim.cell import Cell

Quantity = Literal["voltage", "current"]


class Drive(NamedTuple):
    """`ceiling_V` is the most that the force terminals can give: the supply's, or the over-voltage protection's."""

    source: Quantity
    level: float
    limit: float
    four_wire: bool = False
    ceiling_V: float = math.inf


DISCONNECTED = Drive("current", 0.0, math.inf)


class OperatingPoint(NamedTuple):
    """`voltage` is what the source senses, and `cell_voltage` what a meter on the cell's contacts does."""

    voltage: float
    current: float
    cell_voltage: float
    limited: bool


def solve(cell: Cell, drive: Drive, lead_ohm: float = 0.0, polarity: int = 1, sensed: int = 1) -> OperatingPoint:
    """`sensed` is how much of the cell's voltage the sense leads bring back: 1, 0 if one is open, −1 if swapped."""
    if not drive.four_wire:
        return _regulated(cell, drive, lead_ohm, polarity)
    if sensed == 1:
        point = _regulated(cell, drive, lead_ohm, polarity)
        towards = point.cell_voltage + point.current * lead_ohm
        if drive.source == "current" or abs(towards) <= drive.ceiling_V:
            return point
    else:
        # The loop never sees its level arrive, so it pushes on until something else stops it.
        towards = drive.level
    if drive.source == "voltage":
        blind = Drive("voltage", math.copysign(drive.ceiling_V, towards), drive.limit)
    else:
        blind = Drive("current", drive.level, drive.ceiling_V)
    point = _regulated(cell, blind, lead_ohm, polarity)
    return point._replace(voltage=sensed * point.cell_voltage, limited=point.limited and drive.source == "voltage")


def _regulated(cell: Cell, drive: Drive, lead_ohm: float, polarity: int) -> OperatingPoint:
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
