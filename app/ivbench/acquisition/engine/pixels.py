"""Going on past a dead or shorted pixel, but not past a fault of the lamp or the wiring, which looks the same."""

from collections.abc import Callable

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.roles import SmuRole, SwitchRole
from ivbench.acquisition.errors import BenchError, cell_fault
from ivbench.acquisition.events import Notice, PixelFailed
from ivbench.acquisition.readout.station import Station
from ivbench.config.conditions import Condition
from ivbench.files.pixels import FailedPixel
from ivbench.files.run_writer import RunWriter

StationAt = Callable[[Condition], Station]


class PixelJudge:
    def __init__(self, bench: Bench, folder: RunWriter) -> None:
        self._bench, self._folder = bench, folder
        self._failed_steps: set[int] = set()
        self._last_good = ""

    def worked(self, condition: Condition) -> None:
        self._last_good = condition.pixel
        self._folder.clear_pixels([condition.step])

    def failed(self, condition: Condition, error: BenchError, station_at: StationAt) -> None:
        """Raises the error, or another, if the pixel is not to blame."""
        if not (condition.pixel and (fault := cell_fault(error))):
            raise error
        # An output that someone has switched off looks like an open contact.
        self._bench.role(SmuRole).check_still_on()
        self._bench.output_off()
        self._failed_steps.add(condition.step)
        steps = {one.step for one in self._alike(condition)}
        can_compare = fault.state != "shorted" and self._switch.settings.is_instrument
        none_works = BenchError(f"No pixel works, so the fault may be the bench's. {fault}")
        if can_compare and not self._another_works(condition, station_at):
            raise none_works
        if steps <= self._failed_steps:
            self._folder.clear_pixels(steps)
            raise none_works
        by_hand = fault.state == "dead" and not self._switch.settings.is_instrument
        doubt = " Or the lamp is off: resume the run to try it again." * by_hand
        failure = FailedPixel(condition, fault.state, f"Pixel {condition.pixel}: {fault.sign}.{doubt}")
        self._folder.pixel_failed(failure)
        self._bench.emit(PixelFailed(failure))
        self._bench.emit(Notice("warning", f"{failure.message} The run goes on."))

    @property
    def _switch(self) -> SwitchRole:
        return self._bench.role(SwitchRole)

    def _another_works(self, condition: Condition, station_at: StationAt) -> bool:
        """If one does, so do the lamp and the common lead. The likeliest is tried first."""
        others = [one for one in self._alike(condition) if one.step not in self._failed_steps]
        for other in sorted(others, key=lambda one: one.pixel != self._last_good):
            self._switch.connect(other.pixel)
            try:
                works = station_at(other).look().conducts
            except BenchError as error:
                if not cell_fault(error):
                    raise
                works = False
            self._bench.output_off()
            if works:
                return True
        return False

    def _alike(self, condition: Condition) -> list[Condition]:
        """Each pixel's condition at the same temperature and light."""
        return [one for one in self._bench.config.conditions if one.differs_only_in_pixel(condition)]
