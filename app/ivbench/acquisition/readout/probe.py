"""The first, gentle look at the cell before a sweep: its photocurrent, and whether it is wired and lit as planned."""

from statistics import fmean, stdev
from typing import NamedTuple

from ivbench.acquisition.errors import BenchError
from ivbench.acquisition.events import Notice
from ivbench.acquisition.readout.source import Source
from ivbench.config.conditions import Condition
from ivbench.formatting import format_value
from ivbench_drivers.roles import Reading, Status

_READINGS = 4
_DELAY_S = 0.01
_TEST_V_PER_CELL = 0.3
# 0.1 mA/cm² at one sun: far less than a working cell gives, and about what room light gives.
_DIMMEST_A_W = 1e-3
_FADED = 0.1
# As shares of a dark sweep's highest current.
_LEAK_STOPS, _LEAK_WARNS = 1e-3, 1e-5
SKIP_CHECKS = "If it is meant to be so, set plan.checks = false."
REVERSED = "The cell is connected the wrong way round. Swap its leads, so that HI goes to its positive terminal."
OPEN = "No current flows through the cell, so a contact is open. Check the probes, the leads and bench.smu.terminals."


class Probe(NamedTuple):
    """photocurrent: at 0 V, with the standard deviation of one reading. conducts: whether any current was seen."""

    photocurrent: float
    scatter: float
    conducts: bool


def probe(source: Source, condition: Condition, lit: bool, top_current: float, brightest: float) -> Probe:
    """`top_current` is a dark sweep's highest, and `brightest` the run's largest photocurrent so far."""
    config = source.bench.config
    test_V = min(_TEST_V_PER_CELL * config.sample.cells, source.max_voltage)
    readings = _short_circuit(source, test_V)
    values = [-reading.value for reading in readings]
    found = Probe(fmean(values), max(stdev(values), source.sigma("current", readings[0])), True)
    if not config.plan.checks:
        return found
    floor = _floor(source, readings[0])
    if lit and found.photocurrent > max(floor, _dimmest(source, condition), _FADED * brightest):
        return found
    if lit and found.photocurrent < -max(floor, _dimmest(source, condition)):
        raise BenchError(f"{REVERSED} Its short-circuit current is {format_value(found.photocurrent, 'A')}.")
    forward = _flow(source, test_V, found, floor)
    if lit:
        raise BenchError(_no_light(found.photocurrent) if forward else f"{OPEN} Then check the lamp. {SKIP_CHECKS}")
    # The source's own offset drives a current through the cell too.
    floor += abs(forward) / test_V * 5 * source.offset("voltage", source.range_for("voltage", test_V))
    _check_darkness(source, abs(found.photocurrent), floor, top_current)
    _check_rectifying(source, min(test_V, -source.limits.min_voltage_V), found, floor)
    return found._replace(conducts=bool(forward))


def _short_circuit(source: Source, test_V: float) -> list[Reading]:
    """Under compliance a lit cell rises towards Voc, so the limit is raised only as far as the power limit allows."""
    voltage = source.max_voltage
    for _ in range(2):
        source.bench.drive(source.setup("voltage", test_V, source.allowed_current(voltage), autorange=True), 0.0)
        first = source.measure(0.0, _DELAY_S)
        if not first.current.status:
            return [source.measure(0.0, _DELAY_S).current for _ in range(_READINGS)]
        voltage = abs(first.voltage.value)
    if first.current.value > 0:
        raise BenchError(REVERSED)
    raise BenchError(
        f"The cell's short-circuit current is above {format_value(source.allowed_current(voltage), 'A')}, the most "
        "that the SMU and sample.limits allow. Raise max_current_A and max_power_W, or dim the light."
    )


def _floor(source: Source, reading: Reading) -> float:
    """The smallest current that is not the ammeter's own noise or offset."""
    return 5 * source.sigma("current", reading) + 2 * source.offset("current", reading.range)


def _flow(source: Source, voltage: float, found: Probe, floor: float) -> float:
    """The size of the current that this voltage adds, or 0 if it cannot be told from none."""
    reading = source.measure(voltage, _DELAY_S).current
    added = abs(reading.value + found.photocurrent)
    return added if reading.status & Status.COMPLIANCE or added > floor + _floor(source, reading) else 0.0


def _dimmest(source: Source, condition: Condition) -> float:
    if condition.area_cm2:
        return _DIMMEST_A_W * condition.irradiance_W_m2 * 1e-4 * condition.area_cm2 / source.bench.config.sample.cells
    return 1e-5 * source.max_current


def _no_light(photocurrent: float) -> str:
    return (
        f"The lamp seems to be off: the cell conducts, but its photocurrent is only {format_value(photocurrent, 'A')}. "
        f"Switch the lamp on, and check that the shutter opens. {SKIP_CHECKS}"
    )


def _check_darkness(source: Source, leak: float, floor: float, top_current: float) -> None:
    text = f"Light is leaking into a dark sweep: the cell gives {format_value(leak, 'A')} at 0 V."
    if leak > max(floor, _LEAK_STOPS * top_current):
        raise BenchError(f"{text} Check that the shutter closes, and cover the cell. {SKIP_CHECKS}")
    if leak > max(floor, _LEAK_WARNS * top_current):
        source.bench.emit(Notice("warning", f"{text} It will bias the smallest currents."))


def _check_rectifying(source: Source, voltage: float, found: Probe, floor: float) -> None:
    """A diode conducts better forwards. This finds reversed leads without passing the limit on reverse bias."""
    if voltage > 0:
        forward, backward = (_flow(source, sign * voltage, found, floor) for sign in (1, -1))
        # The other voltage's ranges and offsets differ, hence the margin.
        if backward > 1.03 * forward + 4 * floor:
            raise BenchError(f"{REVERSED} In the dark it conducts better backwards than forwards. {SKIP_CHECKS}")
