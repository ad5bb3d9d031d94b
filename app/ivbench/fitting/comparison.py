"""Every method on one curve, side by side."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ivbench.curve import Curve
from ivbench.errors import IvbenchError
from ivbench.fitting.fitter import fit
from ivbench.fitting.methods import PLUG_INS
from ivbench.fitting.result import FitResult
from ivbench.names import METHODS


class Compared(NamedTuple):
    """A method's result, or else the reason why it has none."""

    method: str
    result: FitResult | None
    error: str | None

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() if self.result else {"method": self.method, "error": self.error}


def compare(
    curve: Curve,
    model: str = "auto",
    *,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    keep_outliers: bool = False,
) -> list[Compared]:
    """Fit with all nine methods. An error is raised only if the curve cannot be fitted at all.

    With `auto`, the methods share the model that chi2 picks. One that cannot fit that model picks among its own.
    """
    reference = fit(curve, model, "chi2", fix=fix, bounds=bounds, keep_outliers=keep_outliers)

    def attempt(method: str) -> Compared:
        if method == reference.method:
            return Compared(method, reference, None)
        shared = method not in PLUG_INS or reference.model in PLUG_INS[method].models
        try:
            return Compared(
                method, fit(curve, reference.model if shared else model, method, fix=fix, bounds=bounds), None
            )
        except IvbenchError as error:
            return Compared(method, None, str(error))

    return [attempt(method) for method in METHODS]
