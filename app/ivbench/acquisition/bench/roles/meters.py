"""The voltmeter and the digitizer. They only read, so they have nothing to undo."""

from functools import partial
from typing import Any

from ivbench.acquisition.bench.roles.role import Role
from ivbench.config import Config
from ivbench.config.bench import Daq, Dvm
from ivbench.files.sweeps import RangeAccuracy
from ivbench_drivers.roles import Channel, Digitizer, Voltmeter


class DvmRole(Role[Dvm, Voltmeter]):
    name = "dvm"
    protocol = Voltmeter

    @classmethod
    def wiring(cls, settings: Dvm, config: Config) -> dict[str, Any]:
        monitor = config.bench.monitor
        if monitor and monitor.instrument == cls.name:
            return {"dvm_reads": "monitor", "monitor_V": monitor.nominal_V}
        return {}

    def rehearse(self) -> None:
        volts = min(self.bench.config.sample.limits.max_voltage_V, self.driver.accuracy()[-1].range)
        self.bench.retry(partial(self.driver.configure, volts, self.settings.nplc))
        self.bench.retry(self.driver.read)

    def accuracy(self) -> list[RangeAccuracy]:
        return self._ranges("voltage", self.driver.accuracy())


class DaqRole(Role[Daq, Digitizer]):
    name = "daq"
    protocol = Digitizer

    @classmethod
    def wiring(cls, settings: Daq, config: Config) -> dict[str, Any]:
        wiring = {
            "daq_voltage_channel": settings.voltage_channel,
            "daq_current_channel": settings.current_channel,
            "shunt_ohm": settings.shunt_ohm or 0.0,
        }
        if monitor := config.bench.monitor:
            wiring |= {"daq_monitor_channel": monitor.channel, "monitor_V": monitor.nominal_V}
        return wiring

    def rehearse(self) -> None:
        """The inputs of each sweep, which share the converter's rate and memory."""
        config, settings, widest = self.bench.config, self.settings, self.driver.accuracy()[-1].range
        monitor, scans = config.bench.monitor, set()
        for plan in config.plan.sweeps:
            inputs = [*zip(config.meters(plan), (settings.voltage_channel, settings.current_channel), strict=True)]
            watched = [(monitor.instrument, monitor.channel)] if monitor and plan.lit else []
            scans.add(tuple(number for role, number in [*inputs, *watched] if role == self.name))
        for numbers in sorted(scans - {()}):
            channels = [Channel(number, widest, settings.differential) for number in numbers]
            self.bench.retry(partial(self.driver.configure, channels, settings.samples, settings.rate_Hz))
            self.bench.retry(self.driver.read)

    def accuracy(self) -> list[RangeAccuracy]:
        """Its current ranges are its voltage ranges over the shunt."""
        table, shunt_ohm = self.driver.accuracy(), self.settings.shunt_ohm
        return self._ranges("voltage", table) + (self._ranges("current", table, shunt_ohm) if shunt_ohm else [])
