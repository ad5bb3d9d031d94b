"""The sisters of the simulated source-measure units: the same commands, with other ranges and another envelope.

Their accuracy and noise are assumed.
"""

from dataclasses import replace
from typing import Any

from ivbench_sim.instruments.keithley_2400 import Keithley2400
from ivbench_sim.instruments.keithley_2450 import Keithley2450
from ivbench_sim.instruments.keithley_2600b import Keithley2600B
from ivbench_sim.instruments.meter import Range
from ivbench_sim.instruments.source import SourceMeter

_OWN_NAMES: dict[type[SourceMeter], str] = {Keithley2400: "2400", Keithley2450: "2450", Keithley2600B: "2602B"}
_Corners = tuple[tuple[float, float], ...]


def _decades(lowest: int, *above: float) -> tuple[float, ...]:
    """From 10^lowest A to 1 A."""
    return tuple(sorted([*(float(f"1e{power}") for power in range(lowest, 1)), *above]))


def _like(table: tuple[Range, ...], spans: tuple[float, ...]) -> tuple[Range, ...]:
    """Each span takes the limits of the nearest range, with the offset in proportion where it is wider."""
    nearest = [min(table, key=lambda known: max(known.span / span, span / known.span)) for span in spans]
    return tuple(
        Range(span, known.percent, known.offset * max(span / known.span, 1))
        for span, known in zip(spans, nearest, strict=True)
    )


def _sister(
    family: type[SourceMeter],
    name: str,
    volts: tuple[float, ...],
    amperes: tuple[float, ...],
    envelope: _Corners,
    **attributes: Any,
) -> tuple[str, type[SourceMeter]]:
    own = family.figures
    ranges: Any = {"voltage": _like(own.ranges["voltage"], volts), "current": _like(own.ranges["current"], amperes)}
    limits: Any = {
        "voltage": min(own.default_limits["voltage"], volts[2]),
        "current": min(own.default_limits["current"], 0.1),
    }
    attributes["figures"] = replace(own, ranges=ranges, envelope=envelope, default_limits=limits)
    attributes["identity"] = family.identity.replace(_OWN_NAMES[family], name)
    return f"keithley-{name.lower()}", type(f"Keithley{name}", (family,), attributes)


def _of_2600(name: str) -> tuple[str, type[SourceMeter]]:
    """The third digit gives the ranges, and the fourth the channels and whether it has digital lines."""
    if name[2] == "0":
        figures = (0.1, 1.0, 6.0, 40.0), _decades(-7, 3), Keithley2600B.figures.envelope
    else:
        lowest = -7 if name[2] == "1" else -9 if name[3] == "4" else -10
        figures = (0.2, 2.0, 20.0, 200.0), _decades(lowest, 1.5), ((20.2, 1.515), (202, 0.101))
    channels, lines = 1 if name[3] in "15" else 2, 0 if name[3] == "4" else 14
    return _sister(Keithley2600B, name, *figures, channel_count=channels, line_count=lines)


_100_V_3_A = (0.2, 2, 20, 100), _decades(-5, 3), ((21, 3.15), (105, 1.05))
_100_V_7_A = (0.2, 2, 7, 10, 20, 100), _decades(-6, 4, 5, 7), ((7.35, 7.35), (10.5, 5.25), (21, 4.2), (105, 1.05))
_TENS = (10, 20, 30, 40, 50, 60, 80)
_HUNDREDS = (20, 40, 100, 200, 300, 400, 500)

# fmt: off
SISTERS = dict([
    _sister(Keithley2400, "2401", (0.2, 2, 20), _decades(-6), ((21, 1.05),), line_count=0, protection_steps=(20,)),
    _sister(Keithley2400, "2410", (0.2, 2, 20, 1000), (1e-6, 1e-5, 1e-4, 1e-3, 0.02, 0.1, 1),
            ((21, 1.05), (1100, 0.021)), protection_steps=_HUNDREDS),
    _sister(Keithley2400, "2420", (0.2, 2, 20, 60), _decades(-5, 3), ((21, 3.15), (63, 1.05)),
            protection_steps=(6, 12, 18, 24, 30, 36, 48)),
    _sister(Keithley2400, "2425", *_100_V_3_A, protection_steps=_TENS),
    _sister(Keithley2400, "2430", *_100_V_3_A, protection_steps=_TENS),
    _sister(Keithley2400, "2440", (0.2, 2, 10, 40), _decades(-5, 5), ((10.5, 5.25), (42, 1.05)),
            protection_steps=(4, 8, 12, 16, 20, 24, 32)),
    _sister(Keithley2450, "2460", *_100_V_7_A, protection_steps=(2, 5, 10, 20, 40, 60, 80)),
    _sister(Keithley2450, "2461", *_100_V_7_A, protection_steps=(2, 5, 10, 20, 40, 60, 80)),
    _sister(Keithley2450, "2470", (0.2, 2, 20, 200, 1000), _decades(-8), ((21, 1.05), (210, 0.105), (1100, 0.0105)),
            protection_steps=_HUNDREDS),
    *(_of_2600(f"{number}A") for number in (2601, 2602, 2611, 2612, 2635, 2636)),
    *(_of_2600(f"{number}B") for number in (2601, 2602, 2604, 2611, 2612, 2614, 2634, 2635, 2636)),
])
# fmt: on
