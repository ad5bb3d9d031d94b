"""What the voltmeters share. A model supplies its commands and its figures."""

from abc import ABC, abstractmethod

from ivbench_drivers import replies
from ivbench_drivers.driver import LINE_PERIOD_S, Driver, Setting, measured
from ivbench_drivers.roles import Accuracy, Reading

# The meters overflow at 120 % of a range. The rest is left for noise.
HEADROOM = 1.15
MAX_VOLTAGE = 100 * HEADROOM


def ppm_table(*rows: tuple[float, float], assumed: bool) -> tuple[Accuracy, ...]:
    """From ppm of reading and ppm of range, on 0.1, 1, 10 and 100 V."""
    return tuple(
        Accuracy(span, gain * 1e-6, offset * 1e-6 * span, assumed)
        for span, (gain, offset) in zip((0.1, 1.0, 10.0, 100.0), rows, strict=True)
    )


class VoltmeterDriver(Driver, ABC):
    ranges: tuple[Accuracy, ...]
    _range: float | None = None
    _sigma = 0.0
    _busy_s = 0.0

    def accuracy(self) -> list[Accuracy]:
        return list(self.ranges)

    def configure(self, max_voltage: float, nplc: float) -> None:
        self._check_nplc(nplc)
        full_scale = self._lowest_range(self.ranges, abs(max_voltage), HEADROOM, "the voltage", "V")
        with self.link.lock:
            self._range = None
            self._apply(self._setup_steps(full_scale, nplc))
            self._range = full_scale
            self._sigma = full_scale * self._noise(nplc)
            self._busy_s = 3 * nplc * LINE_PERIOD_S

    def read(self) -> Reading:
        full_scale = self._set_up(self._range)
        return self.link.query(
            ":READ?", lambda reply: measured(replies.scientific(reply), self._sigma, full_scale), self._busy_s
        )

    def _prepare(self) -> None:
        self._range = None
        self._write("*CLS", "*RST")

    @abstractmethod
    def _setup_steps(self, full_scale: float, nplc: float) -> list[Setting | str]: ...

    @abstractmethod
    def _noise(self, nplc: float) -> float:
        """The assumed rms noise of one reading, as a share of the range."""
