"""What connects one pixel at a time: a relay mainframe, or the operator. Either moves only with the output off."""

from ivbench.acquisition.bench.roles.role import Ending, Role, Undo
from ivbench.acquisition.bench.roles.smu import SmuRole
from ivbench.config import pixels
from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.switches import Switch


class SwitchRole(Role[pixels.Switch, Switch]):
    name = "switch"
    protocol = Switch
    connected = ""

    def after_reset(self, role: str) -> None:
        if role == self.name:
            self.connected = ""
            self.rehearse()

    def rehearse(self) -> None:
        if self.settings.is_instrument:
            self.bench.retry(lambda: self.driver.check_channels(self._channels))

    def connect(self, pixel: str) -> None:
        bench = self.bench
        if pixel == self.connected:
            return
        bench.output_off()
        self.connected = ""
        if self.settings.is_instrument:
            bench.take_over(self.name)
            wanted = next(one.channels for one in bench.config.sample.pixels if one.name == pixel)
            # Break before make, so that no two pixels ever meet.
            bench.retry(lambda: self.driver.open_channels(self._channels))
            self._confirm([])
            bench.retry(lambda: self.driver.close_channels(wanted))
            self._confirm(wanted)
        else:
            bench.ask(f"Connect pixel {pixel}. The source is off.")
            if bench.access.simulated:
                bench.access.simulated.connect_pixel(pixel)
        self.connected = pixel
        bench.role(SmuRole).contacts_changed()
        bench.pace.wait(self.settings.delay_s)

    def undo(self, ending: Ending | None) -> list[Undo]:
        if ending is None or self.name not in self.bench.taken_over or self.name not in self.bench.instruments:
            return []
        switch, channels = self.driver, self._channels
        return [
            Undo(
                switch,
                lambda: switch.open_channels(channels),
                lambda: not switch.closed_channels(channels),
                "A pixel may still be connected. Open the relays on the switch's front panel.",
                needs_replies=True,
                needs_source_off=True,
            )
        ]

    @property
    def _channels(self) -> list[int]:
        return sorted({channel for pixel in self.bench.config.sample.pixels for channel in pixel.channels})

    def _confirm(self, wanted: list[int]) -> None:
        # A second look tells a wrong relay from a reply that was garbled into another valid one.
        for _ in range(2):
            if not (wrong := self.bench.retry(lambda: self.driver.closed_channels(self._channels)) ^ set(wanted)):
                return
        states = ", ".join(f"{channel} as {'open' if channel in wanted else 'closed'}" for channel in sorted(wrong))
        raise InstrumentError(
            f"The switch did not follow: it reports channel {states}. Check its card, and that no one else uses it."
        )
