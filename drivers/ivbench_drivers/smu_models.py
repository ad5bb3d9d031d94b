"""The source-measure units as rows: ranges, envelope and accuracy. The first row of a family gives it its name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ivbench_drivers.driver import Model, ModelInfo
from ivbench_drivers.roles import Accuracy, Corner, Quantity


@dataclass(frozen=True)
class Figures:
    """`noise` (assumed; rms at 1 PLC) and `step` are shares of the range. `envelope` lists corners as (V, A).

    `protection` lists the steps of the over-voltage protection, in V.
    """

    ranges: Mapping[Quantity, tuple[Accuracy, ...]]
    headroom: float
    envelope: tuple[Corner, ...]
    noise: float
    step: Mapping[Quantity, float]
    protection: tuple[float, ...] = ()


def accuracy_table(*rows: tuple[float, float, float], assumed: Sequence[float] = ()) -> tuple[Accuracy, ...]:
    """From rows of range, % of reading and offset. `assumed` names the ranges that no datasheet figure backs."""
    return tuple(Accuracy(span, percent / 100, offset, span in assumed) for span, percent, offset in rows)


def _borrowed(table: Sequence[Accuracy], spans: Sequence[float]) -> tuple[Accuracy, ...]:
    """Assumed limits: those of a sister's nearest range, with the offset in proportion on a wider one."""
    nearest = [min(table, key=lambda known: abs(math.log(known.range / span))) for span in spans]
    return tuple(
        Accuracy(span, known.gain, known.offset * max(span / known.range, 1), True)
        for span, known in zip(spans, nearest, strict=True)
    )


def _sister(
    of: Figures,
    volts: Sequence[float],
    amperes: Sequence[float],
    envelope: tuple[Corner, ...],
    protection: tuple[float, ...] = (),
) -> Figures:
    voltage, current = _borrowed(of.ranges["voltage"], volts), _borrowed(of.ranges["current"], amperes)
    return replace(of, ranges={"voltage": voltage, "current": current}, envelope=envelope, protection=protection)


def _decades(lowest: int, *above: float) -> list[float]:
    """From 10^lowest A to 1 A, and the ranges above that."""
    return [*(float(f"1e{power}") for power in range(lowest, 1)), *above]


def _keithley(number: str, family: ModelInfo, figures: Figures, **differences: int) -> Model:
    volts, amperes = (max(corner[side] for corner in figures.envelope) for side in (0, 1))
    info = replace(family, title=f"Keithley {number}", max_voltage=volts, max_current=amperes, **differences)  # type: ignore[arg-type]
    return Model(f"keithley-{number.lower()}", rf"KEITHLEY.*MODEL {number}\b", info, figures)


_TENS = (10, 20, 30, 40, 50, 60, 80)
_HUNDREDS = (20, 40, 100, 200, 300, 400, 500)

_2400 = Figures(
    ranges={
        "voltage": accuracy_table((0.2, 0.012, 3e-4), (2, 0.012, 3e-4), (20, 0.015, 1.5e-3), (200, 0.015, 1e-2)),
        "current": accuracy_table(
            (1e-6, 0.029, 3e-10),
            (1e-5, 0.027, 7e-10),
            (1e-4, 0.025, 6e-9),
            (1e-3, 0.027, 6e-8),
            (1e-2, 0.035, 6e-7),
            (0.1, 0.055, 6e-6),
            (1, 0.22, 5.7e-4),
        ),
    },
    headroom=1.05,
    envelope=((21, 1.05), (210, 0.105)),
    noise=10e-6,
    step={"voltage": 5e-6, "current": 1e-5},
    protection=(20, 40, 60, 80, 100, 120, 160),
)
_2401 = _sister(_2400, (0.2, 2, 20), _decades(-6), ((21, 1.05),), (20,))
_2410 = _sister(
    _2400, (0.2, 2, 20, 1000), (1e-6, 1e-5, 1e-4, 1e-3, 0.02, 0.1, 1), ((21, 1.05), (1050, 0.021)), _HUNDREDS
)
_2420 = _sister(_2400, (0.2, 2, 20, 60), _decades(-5, 3), ((21, 3.15), (63, 1.05)), (6, 12, 18, 24, 30, 36, 48))
_2425 = _sister(_2400, (0.2, 2, 20, 100), _decades(-5, 3), ((21, 3.15), (105, 1.05)), _TENS)
_2440 = _sister(_2400, (0.2, 2, 10, 40), _decades(-5, 5), ((10.5, 5.25), (42, 1.05)), (4, 8, 12, 16, 20, 24, 32))
_LIKE_2400 = ModelInfo("", nplc_range=(0.01, 10), digital_lines=4, lid_switch=True, conversions=2)
KEITHLEY_2400 = (
    _keithley("2400", _LIKE_2400, _2400),
    _keithley("2401", _LIKE_2400, _2401, digital_lines=0),
    _keithley("2410", _LIKE_2400, _2410),
    _keithley("2420", _LIKE_2400, _2420),
    _keithley("2425", _LIKE_2400, _2425),
    _keithley("2430", _LIKE_2400, _2425),
    _keithley("2440", _LIKE_2400, _2440),
)

_2450 = Figures(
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
    protection=(2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180),
)
_2460 = _sister(
    _2450,
    (0.2, 2, 7, 10, 20, 100),
    _decades(-6, 4, 5, 7),
    ((7.35, 7.35), (10.5, 5.25), (21, 4.2), (105, 1.05)),
    (2, 5, 10, 20, 40, 60, 80),
)
_2470 = _sister(_2450, (0.2, 2, 20, 200, 1000), _decades(-8), ((21, 1.05), (210, 0.105), (1050, 0.0105)), _HUNDREDS)
_LIKE_2450 = ModelInfo("", nplc_range=(0.01, 10), digital_lines=6, conversions=2)
KEITHLEY_2450 = (
    _keithley("2450", _LIKE_2450, _2450),
    _keithley("2460", _LIKE_2450, _2460),
    _keithley("2461", _LIKE_2450, _2460),
    _keithley("2470", _LIKE_2450, _2470),
)

_UP_TO_1_A = (
    (1e-7, 0.1, 5e-10),
    (1e-6, 0.025, 5e-10),
    (1e-5, 0.025, 1.5e-9),
    (1e-4, 0.02, 2.5e-8),
    (1e-3, 0.02, 2e-7),
    (1e-2, 0.02, 2.5e-6),
    (0.1, 0.02, 2e-5),
    (1, 0.03, 1.5e-3),
)
_260XB = Figures(
    ranges={
        "voltage": accuracy_table((0.1, 0.015, 1.5e-4), (1, 0.015, 2e-4), (6, 0.015, 1e-3), (40, 0.015, 8e-3)),
        "current": accuracy_table(*_UP_TO_1_A, (3, 0.05, 3.5e-3), assumed=[1e-7]),
    },
    headroom=1.01,
    envelope=((6.06, 3.03), (40.4, 1.01)),
    noise=4e-6,
    step={"voltage": 5e-7, "current": 1e-6},
)
_260XA = _sister(_260XB, (0.1, 1, 6, 40), _decades(-7, 3), _260XB.envelope)
_200_V = replace(
    _260XB,
    ranges={
        "voltage": accuracy_table((0.2, 0.02, 3e-4), (2, 0.02, 4e-4), (20, 0.02, 5e-3), (200, 0.02, 5e-2)),
        "current": accuracy_table(*_UP_TO_1_A, (1.5, 0.05, 3.5e-3)),
    },
)
_261X, _2634, _263X = (
    _sister(_200_V, (0.2, 2, 20, 200), _decades(lowest, 1.5), ((20.2, 1.515), (202, 0.101))) for lowest in (-7, -9, -10)
)
_LIKE_2600 = ModelInfo("", nplc_range=(0.001, 25), digital_lines=14, channels=2, lid_switch=True)
KEITHLEY_2600 = (
    # No instrument calls itself a 2600B. The row says what a config may ask of one that is not yet known.
    _keithley("2600B", _LIKE_2600, replace(_260XB, envelope=(*_260XB.envelope, *_261X.envelope))),
    _keithley("2601A", _LIKE_2600, _260XA, channels=1),
    _keithley("2602A", _LIKE_2600, _260XA),
    _keithley("2611A", _LIKE_2600, _261X, channels=1),
    _keithley("2612A", _LIKE_2600, _261X),
    _keithley("2635A", _LIKE_2600, _263X, channels=1),
    _keithley("2636A", _LIKE_2600, _263X),
    _keithley("2601B", _LIKE_2600, _260XB, channels=1),
    _keithley("2602B", _LIKE_2600, _260XB),
    _keithley("2604B", _LIKE_2600, _260XB, digital_lines=0),
    _keithley("2611B", _LIKE_2600, _261X, channels=1),
    _keithley("2612B", _LIKE_2600, _261X),
    _keithley("2614B", _LIKE_2600, _261X, digital_lines=0),
    _keithley("2634B", _LIKE_2600, _2634, digital_lines=0),
    _keithley("2635B", _LIKE_2600, _263X, channels=1),
    _keithley("2636B", _LIKE_2600, _263X),
)

_B2900 = Figures(
    ranges={
        "voltage": accuracy_table((0.2, 0.015, 2.25e-4), (2, 0.02, 3.5e-4), (20, 0.015, 5e-3), (200, 0.015, 5e-2)),
        "current": accuracy_table(*_UP_TO_1_A, (1.5, 0.4, 7e-3), (3, 0.4, 7e-3), assumed=[1e-7, 1.5]),
    },
    # The 1.5 A and 3 A ranges source only 101 %.
    headroom=1.01,
    envelope=((6, 3.03), (20.2, 1.515), (202, 0.105)),
    noise=5e-6,
    step={"voltage": 5e-7, "current": 1e-6},
)
_B2900_INFO = ModelInfo("Keysight B2900", None, (0.0005, 100), 202, 3.03, 14, channels=2, floating_low=True)
KEYSIGHT_B2900 = (Model("keysight-b2900", r"(Keysight|Agilent).*,B29[01][12][A-C]", _B2900_INFO, _B2900),)
