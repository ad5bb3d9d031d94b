"""Going on past a dead or shorted pixel, but not past a fault of the lamp or the wiring, which looks the same."""

from collections.abc import Callable

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.roles import SmuRole, SwitchRole
from ivbench.acquisition.errors import BenchError, CellFault, cell_fault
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
        earlier = folder.earlier.sweeps if folder.earlier else ()
        swept = [one.condition for one in earlier if one.complete and one.step not in folder.failed_pixels]
        self._witness = swept[-1].pixel if swept else ""

    def worked(self, condition: Condition) -> None:
        self._witness = condition.pixel
        self._folder.clear_pixels([condition.step])

    def failed(self, condition: Condition, error: BenchError, station_at: StationAt) -> None:
        """Raises the error, or another, if the pixel is not to blame."""
        if not (condition.pixel and (fault := cell_fault(error))):
            raise error
        # An output that someone has switched off looks like an open contact.
        self._bench.role(SmuRole).check_still_on()
        self._bench.output_off()
        if fault.state != "shorted":
            self._ask_witness(condition, station_at)
        self._stop_if_all_failed(condition, fault)
        by_hand = fault.state == "dead" and not self._switch.settings.is_instrument
        doubt = " Or the lamp is off: resume the run to try it again." * by_hand
        failure = FailedPixel(condition, fault.state, f"Pixel {condition.pixel}: {fault.sign}.{doubt}")
        self._folder.pixel_failed(failure)
        self._bench.emit(PixelFailed(failure))
        self._bench.emit(Notice("warning", f"{failure.message} The run goes on."))

    @property
    def _switch(self) -> SwitchRole:
        return self._bench.role(SwitchRole)

    def _ask_witness(self, condition: Condition, station_at: StationAt) -> None:
        """A pixel that worked a moment ago tells whether the lamp and the common lead still do."""
        if self._witness in ("", condition.pixel) or not self._switch.settings.is_instrument:
            return
        witness = next(one for one in self._alike(condition) if one.pixel == self._witness)
        self._switch.connect(witness.pixel)
        try:
            station_at(witness).look()
        except BenchError as fault:
            if not cell_fault(fault):
                raise
            raise BenchError(
                f"Pixel {condition.pixel} fails, and so now does pixel {witness.pixel}, which worked before. {fault}"
            ) from None
        self._bench.output_off()

    def _stop_if_all_failed(self, condition: Condition, fault: CellFault) -> None:
        self._failed_steps.add(condition.step)
        steps = {one.step for one in self._alike(condition)}
        if steps <= self._failed_steps:
            self._folder.clear_pixels(steps)
            raise BenchError(f"No pixel works, so the fault may be the bench's. {fault}")

    def _alike(self, condition: Condition) -> list[Condition]:
        """Each pixel's condition at the same temperature and light."""
        return [one for one in self._bench.config.conditions if one.differs_only_in_pixel(condition)]
