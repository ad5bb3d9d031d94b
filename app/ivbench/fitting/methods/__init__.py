"""The published methods that are not weighted least squares."""

from functools import partial

from ivbench.fitting.finding.problem import Method
from ivbench.fitting.methods.aptiv import solve_aptiv
from ivbench.fitting.methods.area import solve_area
from ivbench.fitting.methods.characteristic import solve_characteristic
from ivbench.fitting.methods.odr import solve_odr

_ONE_DIODE = ("one-diode-no-shunt", "one-diode")

PLUG_INS = {
    "area": Method(solve_area),
    "aptiv": Method(solve_aptiv, (*_ONE_DIODE, "two-diode")),
    "odr": Method(solve_odr),
    "analytic": Method(partial(solve_characteristic, exact=False), _ONE_DIODE),
    "five-point": Method(partial(solve_characteristic, exact=True), _ONE_DIODE),
}
