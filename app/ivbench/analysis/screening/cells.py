"""The cells of a batch: which curves count as one, and the fit of each."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Literal, TypeVar

import numpy as np

from ivbench.curve import Array, Curve
from ivbench.errors import DataError
from ivbench.fitting import fit
from ivbench.fitting.judging.criteria import area_error
from ivbench.names import MODEL_PARAMETERS
from ivbench.parallel import Workers
from ivbench.physics.diode import Diode, current
from ivbench.progress import Progress

Item = TypeVar("Item")

DEAD_SHARE = 0.05
# Beyond this area between fit and points, the fit would smooth away what tells a cell from its batch.
FOLLOWS_WITHIN = 0.01
_MODEL_SAMPLE = 9
_WARM_START_FROM = 20
_DIRECTION = re.compile(r"(?<![a-z])(forward|reverse|backward|fwd|for|rev|fw|bw)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class SetAside:
    """An input that is not ranked: one that "failed" to be read or fitted, a "dead" cell or a "dark" curve."""

    source: str
    label: str
    kind: Literal["failed", "dead", "dark"]
    reason: str

    @property
    def name(self) -> str:
        return cell_name(self.source, self.label)


@dataclass(frozen=True, eq=False)
class FittedCell:
    """`fit_error` is the area between the fit and the points, as a fraction of the area under them."""

    curve: Curve
    diode: Diode
    fit_error: float

    @property
    def name(self) -> str:
        return cell_name(self.curve.source, self.curve.label)

    @property
    def poorly_fitted(self) -> bool:
        return self.fit_error > FOLLOWS_WITHIN

    def model_current(self, voltage: Array) -> Array:
        return current(self.diode, voltage, self.curve.mean_temperature_K, self.curve.cells)

    def current_at(self, voltage: Array) -> Array:
        """The fitted curve; or, where the model would smooth away a kink or a step, the measured one."""
        if not self.poorly_fitted:
            return self.model_current(voltage)
        volts, amperes = points(self.curve)
        return self.model_current(voltage) + np.interp(voltage, volts, amperes - self.model_current(volts))


def cell_name(source: str, label: str) -> str:
    return label or PurePath(source).name


def pixel_of(curve: Curve) -> Hashable:
    """Equal for the forward and the reverse scan of one cell in one file."""
    pixel, directions = _DIRECTION.subn("", curve.label)
    return (curve.source, pixel) if directions else id(curve)


def points(curve: Curve) -> tuple[Array, Array]:
    """The usable voltages and currents, sorted by voltage."""
    usable = curve.usable
    order = np.argsort(curve.voltage[usable], kind="stable")
    return curve.voltage[usable][order], curve.current[usable][order]


def spaced_sample(items: Sequence[Item], count: int) -> list[Item]:
    return [items[index] for index in np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)]


def working_cells(curves: Sequence[Curve]) -> tuple[list[Curve], list[SetAside]]:
    """Part the curves that deliver power from the dark and the dead."""
    powers = [_measured_power(curve) for curve in curves]
    typical = float(np.median([power for power in powers if power > 0] or [0.0]))
    working, aside = [], []
    for curve, power in zip(curves, powers, strict=True):
        if not curve.usable.any():
            aside.append(SetAside(curve.source, curve.label, "failed", "It has no usable point."))
        elif curve.kind == "dark":
            aside.append(SetAside(curve.source, curve.label, "dark", "No photocurrent: a dark curve or a dead cell."))
        elif power <= DEAD_SHARE * typical:
            share = f"{100 * power / typical:.2g} % of the median cell's" if power else "no"
            aside.append(SetAside(curve.source, curve.label, "dead", f"A dead cell: it gives {share} power."))
        else:
            working.append(curve)
    return working, aside


def _measured_power(curve: Curve) -> float:
    generating = curve.usable & (curve.voltage > 0)
    return float((curve.voltage * curve.current)[generating].max(initial=0.0)) if curve.kind == "light" else 0.0


def common_model(curves: Sequence[Curve]) -> str:
    """The model that `auto` picks most often in a sample. Parameters compare only within one model."""
    votes: Counter[str] = Counter()
    for curve in spaced_sample(curves, _MODEL_SAMPLE):
        try:
            votes[fit(curve).model] += 1
        except DataError:
            continue
    return max(votes, key=lambda model: (votes[model], len(MODEL_PARAMETERS[model])), default="one-diode")


def fit_cells(
    curves: Sequence[Curve], model: str, method: str, progress: Progress, workers: Workers | None = None
) -> tuple[list[FittedCell], list[SetAside]]:
    work = partial(_fit_or_set_aside, _typical_cell(curves, model), model, method)
    outcomes = (workers or Workers()).map(work, curves, "Fitting cells", progress)
    cells = [
        FittedCell(curve, *one) for curve, one in zip(curves, outcomes, strict=True) if not isinstance(one, SetAside)
    ]
    return cells, [one for one in outcomes if isinstance(one, SetAside)]


def _fit_or_set_aside(
    typical: FittedCell | None, model: str, method: str, curve: Curve
) -> tuple[Diode, float] | SetAside:
    try:
        cell = _fit_near(typical, curve, model, method)
    except DataError as error:
        return SetAside(curve.source, curve.label, "failed", str(error))
    return cell.diode, cell.fit_error


def _typical_cell(curves: Sequence[Curve], model: str) -> FittedCell | None:
    """The cell of median power, where the batch is large enough for a shared start to save time."""
    if len(curves) < _WARM_START_FROM:
        return None
    curve = sorted(curves, key=_measured_power)[len(curves) // 2]
    try:
        return fitted_cell(curve, fit(curve, model).diode)
    except DataError:
        return None


def _fit_near(typical: FittedCell | None, curve: Curve, model: str, method: str) -> FittedCell:
    """Start from the typical cell. Start afresh if that ends in a clearly worse fit than its own."""
    if typical:
        with suppress(DataError):
            cell = fitted_cell(curve, fit(curve, model, method, start=typical.diode).diode)
            if cell.fit_error <= min(2 * typical.fit_error + 1e-5, FOLLOWS_WITHIN):
                return cell
    return fitted_cell(curve, fit(curve, model, method).diode)


def fitted_cell(curve: Curve, diode: Diode) -> FittedCell:
    volts, amperes = points(curve)
    error = area_error(volts, amperes, current(diode, volts, curve.mean_temperature_K, curve.cells))
    if error is None or not np.isfinite(error) or not diode.I_L > 0:
        raise DataError("The fit gives no illuminated curve. Look at this one by itself with `ivbench fit`.")
    return FittedCell(curve, diode, error)
