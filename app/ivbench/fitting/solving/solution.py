"""What a method other than χ² hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ivbench.curve import Array, Mask
from ivbench.findings import Finding, FindingType
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem
from ivbench.fitting.solving.solver import Minimum
from ivbench.names import MODEL_PARAMETERS

METHOD_LEFT_OUT = FindingType("method.left_out", "note", "The method cannot use some of the points.")


@dataclass(frozen=True)
class Solution:
    """What a method found. Its uncertainties, random and systematic, are worked out from `equations`.

    equations: a matrix E with a column for each of the problem's points, such that to first order the method
        makes E @ (measured − modelled current) zero, or as small as it can. Weighted least squares has
        E = jacobian/σ². A point that the method ignores has a column of zeros.
    variance_factor: how much more the method scatters than that linear form, such as π/2 for absolute errors.
    approximation_errors: rows of shifts of the vector, one standard deviation each.
    left_out: which of the problem's points the method had to leave out. Say why in `findings`.
    minimum: from a method that minimises a sum of squares, so that its intervals can be profiled.
    """

    vector: Array
    equations: Array
    converged: bool = True
    variance_factor: float = 1.0
    approximation_errors: Array | None = None
    left_out: Mask | None = None
    extras: Mapping[str, float] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    minimum: Minimum | None = None


class Method(NamedTuple):
    """A way to fit. `solve` is also given the chi2 fit of the same problem, for start values and weights."""

    solve: Callable[[Problem, Optimum], Solution]
    models: tuple[str, ...] = tuple(MODEL_PARAMETERS)
