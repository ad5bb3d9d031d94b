"""The first, gentle look at the cell before a sweep: its photocurrent, and whether it is wired and lit as planned."""

from contextlib import suppress
from statistics import fmean, stdev
from typing import NamedTuple

from ivbench.acquisition.errors import OPEN, REVERSED, SKIP_CHECKS, BenchError, CellFault, Miswired
from ivbench.acquisition.events import Notice
from ivbench.acquisition.readout.sense import check_sense
from ivbench.acquisition.readout.source import Source
from ivbench.config.conditions import Condition
from ivbench.formatting import format_value
from ivbench_drivers.roles import SourceReading, Status

_READINGS = 4
_DELAY_S = 0.01
# 0.1 mA/cm² at one sun: far less than a working cell gives, and about what room light gives.
_DIMMEST_A_W = 1e-3
_FADED = 0.1
# As shares of a dark sweep's highest current.
_LEAK_STOPS, _LEAK_WARNS = 1e-3, 1e-5
# Under a lamp that scatters less than this share, one reading gives the photocurrent as well as a survey needs it.
_STEADY = 1e-3
# Of the test voltage: even a germanium cell hardly conducts there.
_BELOW_THE_KNEE = 0.4
# No single junction gives more at one sun.
_BRIGHTEST_A_CM2, _ONE_SUN_W_M2 = 0.07, 1000.0


class Probe(NamedTuple):
    """photocurrent: at 0 V, with the standard deviation of one reading. conducts: whether any current was seen.

    `repeated` are readings at 0 V, which the noise test need not take again. Once the `noise_known`, a later probe
    takes only one.
    """

    photocurrent: float
    scatter: float
    conducts: bool
    repeated: tuple[SourceReading, ...] = ()
    noise_known: bool = False


def probe(
    source: Source, condition: Condition, lit: bool, top_current: float, brightest: float, earlier: dict[bool, Probe]
) -> Probe:
    """`top_current` is a dark sweep's highest, and `brightest` the run's largest photocurrent so far.

    `earlier` holds this cell's last probe in the light and in the dark. Sense leads that are in doubt stay out of it
    until they are proven.
    """
    familiar = bool(earlier) and source.role.untouched
    if lit and lit in earlier and source.role.sense_in_doubt:
        # A known cell needs no first look. If this fails, the longer way below finds the cause.
        with suppress(Miswired):
            check_sense(source, earlier[lit].photocurrent)
    four_wire, in_doubt = source.role.settings.four_wire, source.role.sense_in_doubt
    short = source.short_circuit(four_wire and not in_doubt)
    forward, conducts = None, True
    if source.bench.config.plan.checks and condition.pixel and not familiar:
        _check_short(source, short, condition)
    if source.bench.config.plan.checks and lit:
        _check_light(source, short, condition, brightest)
    elif source.bench.config.plan.checks:
        forward = _check_dark(source, short, top_current, familiar)
        conducts = bool(forward and _flow(source, short, forward))
    if in_doubt:
        check_sense(source, short.current.value, forward)
        # With two wires, the drop in the leads kept a lit cell from 0 V.
        short = source.short_circuit(True) if lit else short
        if source.bench.config.plan.checks and lit:
            _check_light(source, short, condition, brightest)
    photocurrent, sigma = -short.current.value, source.sigma("current", short.current)
    if not lit:
        return Probe(photocurrent, sigma, conducts)
    if (before := earlier.get(lit)) and before.noise_known and before.scatter < _STEADY * before.photocurrent:
        return Probe(photocurrent, max(sigma, before.scatter * photocurrent / before.photocurrent), conducts, (), True)
    repeated = (short, *(source.measure(0.0) for _ in range(_READINGS - 1)))
    values = [-reading.current.value for reading in repeated]
    return Probe(fmean(values), max(stdev(values), sigma), conducts, repeated)


def _check_short(source: Source, short: SourceReading, condition: Condition) -> None:
    """At a voltage where a diode passes next to nothing, a short passes more than any light could give."""
    biased = source.measure(_BELOW_THE_KNEE * source.test_voltage, _DELAY_S)
    added, suns = biased.current.value - short.current.value, max(condition.irradiance_W_m2 / _ONE_SUN_W_M2, 1.0)
    most = _BRIGHTEST_A_CM2 * suns * condition.area_cm2 if condition.area_cm2 else source.max_current
    if added > most or (min(added, biased.current.value) > 0 and biased.current.status & Status.COMPLIANCE):
        sign = f"it is shorted, by about {format_value(abs(biased.voltage.value) / added, 'Ω', 2)}"
        raise CellFault(f"The cell does not work: {sign}. Check it and its leads. {SKIP_CHECKS}", "shorted", sign)


def _check_light(source: Source, short: SourceReading, condition: Condition, brightest: float) -> None:
    dimmest = _dimmest(source, condition)
    photocurrent, floor = -short.current.value, source.floor(short.current)
    if photocurrent > max(floor, dimmest, _FADED * brightest):
        return
    if photocurrent < -max(floor, dimmest):
        raise Miswired("reversed_cell", f"{REVERSED} Its short-circuit current is {format_value(photocurrent, 'A')}.")
    if _flow(source, short, source.measure(source.test_voltage, _DELAY_S)):
        raise _no_light(photocurrent)
    raise Miswired("open_contact", f"{OPEN} Then check the lamp. {SKIP_CHECKS}")


def _check_dark(source: Source, short: SourceReading, top_current: float, familiar: bool) -> SourceReading | None:
    """Returns the reading under forward bias, if one was needed. A `familiar` cell's polarity is known."""
    leak, floor, test_V = abs(short.current.value), source.floor(short.current), source.test_voltage
    if familiar and leak <= max(floor, _LEAK_WARNS * top_current):
        return None
    forward = source.measure(test_V, _DELAY_S)
    # The source's own offset drives a current through the cell too.
    floor += _flow(source, short, forward) / test_V * 5 * source.offset("voltage", source.range_for("voltage", test_V))
    _check_darkness(source, leak, floor, top_current)
    if not familiar:
        _check_rectifying(source, min(test_V, -source.limits.min_voltage_V), short, floor)
    return forward


def _flow(source: Source, short: SourceReading, biased: SourceReading, floor: float = 0.0) -> float:
    """The size of the current that the bias adds, or 0 if it cannot be told from none."""
    added = abs(biased.current.value - short.current.value)
    floor = max(floor, source.floor(short.current)) + source.floor(biased.current)
    return added if biased.current.status & Status.COMPLIANCE or added > floor else 0.0


def _dimmest(source: Source, condition: Condition) -> float:
    if condition.area_cm2:
        return _DIMMEST_A_W * condition.irradiance_W_m2 * 1e-4 * condition.area_cm2 / source.bench.config.sample.cells
    return 1e-5 * source.max_current


def _no_light(photocurrent: float) -> CellFault:
    sign = f"conducts, but its photocurrent is only {format_value(photocurrent, 'A')}"
    cure = f"Switch the lamp on, and check that the shutter opens. {SKIP_CHECKS}"
    return CellFault(f"The lamp seems to be off: the cell {sign}. {cure}", "dead", f"it {sign}")


def _check_darkness(source: Source, leak: float, floor: float, top_current: float) -> None:
    text = f"Light is leaking into a dark sweep: the cell gives {format_value(leak, 'A')} at 0 V."
    if leak > max(floor, _LEAK_STOPS * top_current):
        raise BenchError(f"{text} Check that the shutter closes, and cover the cell. {SKIP_CHECKS}")
    if leak > max(floor, _LEAK_WARNS * top_current):
        source.bench.emit(Notice("warning", f"{text} It will bias the smallest currents."))


def _check_rectifying(source: Source, voltage: float, short: SourceReading, floor: float) -> None:
    """A diode conducts better forwards. This finds reversed leads without passing the limit on reverse bias."""
    if voltage > 0:
        forward, backward = (_flow(source, short, source.measure(sign * voltage, _DELAY_S), floor) for sign in (1, -1))
        # The other voltage's ranges and offsets differ, hence the margin.
        if backward > 1.03 * forward + 4 * floor:
            raise Miswired(
                "reversed_cell", f"{REVERSED} In the dark it conducts better backwards than forwards. {SKIP_CHECKS}"
            )
