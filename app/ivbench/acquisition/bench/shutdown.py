"""Leaving the bench safe. Nothing here raises, waits on the operator or touches the disk."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.clock import RealClock
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench_drivers.errors import ConnectionLost

_FEWEST_ROUNDS = 3
# Long enough for a USB or network link to come back.
_PATIENCE_S = 12.0
_PAUSE_S = 0.5


@dataclass
class _Measure:
    """`act` only writes unless `queries`. `took_effect` asks the instrument."""

    state: str
    instrument: Any
    act: Callable[[], object]
    took_effect: Callable[[], bool]
    warning: str
    queries: bool = False
    confirmed: bool = False
    failure: str = ""


def make_safe(bench: Bench, temperature: str) -> list[str]:
    """Source off, shutter closed, and temperature control "off", left to "hold", or sent to "park".

    Returns a sentence for each of these that could not be confirmed.
    """
    measures = _measures(bench, temperature)
    for measure in measures:
        if not measure.queries:
            # No reconnecting yet: opening a dead link takes seconds.
            with contextlib.suppress(BaseException):
                measure.act()
    _confirm_all(measures, bench.pace.clock)
    for measure in measures:
        if measure.state:
            bench.note(**{measure.state: False if measure.confirmed else None})
    failed = [measure for measure in measures if not measure.confirmed]
    warnings = [f"{one.warning} ({one.failure or 'It did not follow the command.'})" for one in failed]
    if any(not one.state for one in failed):
        warnings += make_safe(bench, "off")
    return list(dict.fromkeys(warnings))


def _measures(bench: Bench, temperature: str) -> list[_Measure]:
    """The source comes first: it is what can harm the cell, and a dead link to another instrument must not delay it."""
    measures = []
    if "smu" in bench.instruments:
        smu = bench.smu
        warning = "The SOURCE MAY STILL BE ON. Switch its output off on the front panel."
        measures.append(_Measure("output_on", smu, smu.output_off, lambda: not smu.output_is_on(), warning))
    if (shutter := bench.shutter) and bench.shutter_is_automatic:
        wanted = bench.config.bench.shutter
        on_line = wanted.model == "line"
        host = bench.instruments[wanted.host if on_line else "shutter"]
        warning = "The SHUTTER MAY STILL BE OPEN. Close it, or switch the lamp off."
        closed = _Measure("shutter_open", host, shutter.close, lambda: not shutter.is_open(), warning, not on_line)
        measures.append(closed)
    controller, settings = bench.controller, bench.config.bench.temperature
    if controller and temperature == "off":
        warning = "TEMPERATURE CONTROL MAY STILL BE ON. Switch it off on the controller."
        measures.append(
            _Measure("control_on", controller, controller.control_off, lambda: not controller.control_is_on(), warning)
        )
    elif controller and settings and temperature == "park":
        warning = f"The stage could not be sent to {settings.park_C:g} °C. Check the controller."
        park_K = settings.park_C + ZERO_CELSIUS_K
        measures.append(_Measure("", controller, lambda: controller.set_target(park_K), lambda: True, warning, True))
    return measures


def _confirm_all(measures: list[_Measure], clock: RealClock) -> None:
    """An instrument that has never answered gets one try. The others get several, over some seconds."""
    deadline, pending = clock.now() + _PATIENCE_S, measures
    for attempt in count():
        for measure in pending:
            _attempt(measure, partial(_confirm, measure, act_first=attempt > 0 or measure.queries))
        pending = [measure for measure in pending if not measure.confirmed and measure.instrument.identity]
        if not pending or (attempt + 1 >= _FEWEST_ROUNDS and clock.now() > deadline):
            return
        if attempt:
            with contextlib.suppress(KeyboardInterrupt):
                clock.sleep(_PAUSE_S)


def _confirm(measure: _Measure, act_first: bool) -> None:
    if act_first:
        measure.act()
    measure.confirmed = measure.took_effect()


def _attempt(measure: _Measure, action: Callable[[], object]) -> None:
    """Even a second Ctrl-C must not keep the other measures from being taken."""
    try:
        try:
            action()
        except ConnectionLost:
            measure.instrument.reconnect()
            _confirm(measure, act_first=True)
    except BaseException as error:
        measure.failure = str(error) or type(error).__name__
