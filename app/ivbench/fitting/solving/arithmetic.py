"""The last defence against points so wild that the arithmetic itself fails."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ivbench.errors import DataError


@contextmanager
def guarded_arithmetic() -> Iterator[None]:
    """Infinities pass in silence, and whatever else goes wrong with the numbers is raised as a `DataError`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise DataError(
            "The points are too far from any diode's curve for the fit's arithmetic. Check the contacts and the "
            "units, or exclude the faulty points."
        ) from error
