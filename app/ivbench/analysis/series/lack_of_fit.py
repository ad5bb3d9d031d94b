"""Whether the sweeps follow the temperature laws, or would fit much better each on its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ivbench.analysis.series.statistics import MISFIT_P, chi2_tail, variance_ratio_tail
from ivbench.curve import Array

_REJECTED_P = 0.05


@dataclass(frozen=True, eq=False)
class LackOfFit:
    """The joint χ² split in two: what the sweeps could gain by leaving the laws, and what would be left even then.

    Both are net of what the systematic errors can account for, so that an instrument within its
    specification does not pass for a wrong law.

    residuals: the normalised residuals, net of the same.
    shares: roughly each sweep's part in the excess.
    """

    excess: float
    dof: int
    rest: float
    rest_dof: int
    residuals: Array
    shares: Array

    @property
    def chi2(self) -> float:
        return self.excess + self.rest

    @property
    def ratio(self) -> float:
        """About 1 if the laws hold, even where the stated uncertainties are too small."""
        return self.excess / max(self.dof, 1) / max(self.rest / max(self.rest_dof, 1), 1.0)

    @property
    def significant(self) -> bool:
        return self.dof > 0 and variance_ratio_tail(self.ratio, self.dof, max(self.rest_dof, 1)) < MISFIT_P

    @property
    def rejects(self) -> bool:
        """Many points can show a departure so slight that the χ² of all of them does not. That only widens the bars."""
        noise = max(self.rest / max(self.rest_dof, 1), 1.0)
        return self.significant and chi2_tail(self.chi2 / noise, self.dof + self.rest_dof) < _REJECTED_P


def score_test(
    residuals: Array,
    errors: Array,
    by_law: Array,
    by_sweep: Array,
    parts: Sequence[slice],
    temper: Callable[[Array], Array],
) -> LackOfFit:
    """All arguments are whitened and have a column for each point.

    errors: a row for each systematic error.
    by_law, by_sweep: the derivatives by the laws' coefficients, and by each sweep's own parameters.
    temper: takes the weight off the directions in which slow noise has moved a sweep.
    """
    along = _directions(by_law)
    tempered = temper(np.vstack([residuals - along @ (residuals @ along), along @ (residuals @ along), errors, by_law]))
    (across, bound), errors, by_law = tempered[:2], tempered[2 : 2 + len(errors)], tempered[2 + len(errors) :]
    directions = _directions(by_law)
    residuals = across - directions @ (across @ directions) + bound
    rows = np.vstack([residuals, errors])
    # At a bound the residuals still have a part along the laws' derivatives. That is misfit too, so it stays.
    with_laws = np.vstack([residuals, errors - errors @ directions @ directions.T])
    apart, rank = rows.copy(), 0
    for part in parts:
        directions = _directions(by_sweep[:, part])
        apart[:, part] -= rows[:, part] @ directions @ directions.T
        rank += directions.shape[1]
    (total, net), (rest, net_apart) = _net_of_errors(with_laws), _net_of_errors(apart)
    shares = np.array([net[part] @ net[part] - net_apart[part] @ net_apart[part] for part in parts])
    return LackOfFit(max(total - rest, 0.0), rank - len(by_law), rest, len(residuals) - rank, net, shares)


def _directions(rows: Array) -> Array:
    """An orthonormal basis of the rows, as columns."""
    norms = np.linalg.norm(rows, axis=1)
    directions, singular, _ = np.linalg.svd(rows[norms > 0].T / norms[norms > 0], full_matrices=False)
    return directions[:, singular > 1e-10]


def _net_of_errors(rows: Array) -> tuple[float, Array]:
    """χ² and the residuals of the first row, once each other row has been fitted to it with a prior of ±1."""
    residuals, errors = rows[0], rows[1:]
    sizes = np.linalg.solve(errors @ errors.T + np.eye(len(errors)), errors @ residuals)
    net = residuals - sizes @ errors
    return float(net @ net + sizes @ sizes), net
