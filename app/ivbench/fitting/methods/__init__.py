"""The published methods other than χ²."""

from functools import partial

from ivbench.fitting.methods.aptiv import solve_aptiv
from ivbench.fitting.methods.area import solve_area
from ivbench.fitting.methods.characteristic import solve_characteristic
from ivbench.fitting.methods.least_squares import solve_least_squares, solve_relative
from ivbench.fitting.methods.odr import solve_odr
from ivbench.fitting.solving.solution import Method

_ONE_DIODE = ("one-diode-no-shunt", "one-diode")

PLUG_INS = {
    "least-squares": Method(solve_least_squares),
    "relative": Method(solve_relative),
    "area": Method(solve_area),
    "aptiv": Method(solve_aptiv, (*_ONE_DIODE, "two-diode")),
    "odr": Method(solve_odr),
    "analytic": Method(partial(solve_characteristic, exact=False), _ONE_DIODE),
    "five-point": Method(partial(solve_characteristic, exact=True), _ONE_DIODE),
}
