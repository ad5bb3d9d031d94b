"""Keysight U2331A, a multiplexed 12-bit digitizer. It is never reset, which would release its digital lines."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ivbench_drivers import replies
from ivbench_drivers.driver import Driver, ModelInfo, Setting, scpi
from ivbench_drivers.link import Link
from ivbench_drivers.roles import Accuracy, Channel, Reading, Status

_LOWEST_CODE, _HIGHEST_CODE = -2048, 2047
# Bipolar ranges, without ±2 V, on which the sources disagree. The limits, 0.05 % + 1 LSB, are assumed.
_RANGES = tuple(Accuracy(span, 5e-4, span / 2048, True) for span in (0.05, 0.2, 0.25, 0.5, 1.0, 1.25, 2.5, 5.0, 10.0))
_MOST_SAMPLES = 8_000_000
_ASSUMED_NOISE_LSB = 0.7
_POOLED_DEGREES = 200


class Scatter:
    """The variance of one sample in LSB², pooled over recent blocks so that short blocks get a steady estimate."""

    def __init__(self) -> None:
        self._variance = _ASSUMED_NOISE_LSB**2 + 1 / 12
        self._degrees = 0

    def add(self, sum_of_squares: float, degrees: int) -> None:
        if degrees:
            self._variance = (self._degrees * self._variance + sum_of_squares) / (self._degrees + degrees)
            self._degrees = min(self._degrees + degrees, _POOLED_DEGREES)

    def sigma_of_mean(self, samples: int) -> float:
        """Rounding averages down only as far as noise dithers it. The rest falls as exp(−4π²σ²), from 1/12."""
        dither = max(self._variance - 1 / 12, 0.0)
        return math.sqrt(self._variance / samples + math.exp(-4 * math.pi**2 * dither) / 12)


class KeysightU2331A(Driver):
    info = ModelInfo("Keysight U2331A", max_voltage=10, digital_lines=8)
    identity_pattern = r",U2331A,"

    def __init__(self, link: Link, channel: int = 1) -> None:
        super().__init__(link, channel)
        self._ranges: dict[int, float] = {}
        self._scan: list[int] = []
        self._samples = 0
        self._duration_s = 0.0
        self._acquiring = False
        self._scatter: dict[tuple[int, float], Scatter] = {}

    def accuracy(self) -> list[Accuracy]:
        return list(_RANGES)

    def configure(self, channels: Sequence[Channel], samples: int, rate_Hz: float) -> None:
        self._check(channels, samples, rate_Hz)
        ranges = {
            channel.number: self._lowest_range(_RANGES, abs(channel.max_voltage), 1, f"input {channel.number}", "V")
            for channel in channels
        }
        steps: list[Setting | str] = ["STOP", f"ROUT:SCAN (@{','.join(map(str, ranges))})"]
        for channel in channels:
            steps += [
                _routing(channel, "wiring", "STYP", "DIFF" if channel.differential else "SING"),
                _routing(channel, "polarity", "POL", "BIP"),
                _routing(channel, "range", "RANG", ranges[channel.number]),
            ]
        steps += [
            scpi("rate_Hz", "ACQ:SRAT", round(rate_Hz), 0.01),
            scpi("samples", "ACQ:POIN", samples, 0),
            scpi("trigger", "TRIG:SOUR", "NONE"),
        ]
        with self.link.lock:
            self._ranges = {}
            self._settings.clear()
            self._apply(steps)
            self._scan = self.link.query("ROUT:SCAN?", _channel_list)
            if sorted(self._scan) != sorted(ranges):
                raise self._error(f"scans {self._scan}, not {list(ranges)}. Check that nothing else controls it.")
            self._ranges, self._samples, self._duration_s = ranges, samples, samples / round(rate_Hz)

    def read(self) -> list[Reading]:
        with self.link.lock:
            ranges = self._set_up(self._ranges or None)
            codes = np.frombuffer(self._acquire(), "<i2").reshape(self._samples, -1) >> 4
            columns = dict(zip(self._scan, codes.T.astype(float), strict=True))
            return [self._reading(number, columns[number]) for number in ranges]

    def write_line(self, line: int, high: bool) -> None:
        self._check_line(line)
        self._write("CONF:DIG:DIR OUTP,(@501)", f"SOUR:DIG:DATA:BIT {high:d},{line - 1},(@501)")

    def line_is_high(self, line: int) -> bool:
        self._check_line(line)
        return self.link.query(f"SOUR:DIG:DATA:BIT? {line - 1},(@501)", replies.flag)

    def _prepare(self) -> None:
        self._ranges = {}
        self._write("STOP", "*CLS")

    def _check(self, channels: Sequence[Channel], samples: int, rate_Hz: float) -> None:
        numbers = [channel.number for channel in channels]
        if not numbers or len(set(numbers)) < len(numbers):
            raise self._error(f"needs one or more inputs, each named once, not {numbers}.")
        for channel in channels:
            last, kind = (132, "differential") if channel.differential else (164, "single-ended")
            if not isinstance(channel.number, int) or not 101 <= channel.number <= last:
                raise self._error(f"{kind} inputs are 101 to {last}, not {channel.number!r}.")
            if channel.differential and channel.number + 32 in numbers:
                raise self._error(f"input {channel.number + 32} is the low side of {channel.number}. Use another.")
        most_samples = _MOST_SAMPLES // len(numbers)
        if not isinstance(samples, int) or not 1 <= samples <= most_samples:
            raise self._error(f"takes 1 to {most_samples} samples on each of these inputs, not {samples!r}.")
        fastest = 3e6 if len(numbers) == 1 else 1e6 / len(numbers)
        if not 3 <= rate_Hz <= fastest:
            raise self._error(f"samples these inputs at 3 to {fastest:.0f} Hz, not {rate_Hz:g} Hz.")

    def _acquire(self) -> bytes:
        if self._acquiring:
            self.link.write("STOP")
        self._acquiring = True
        # Unless the acquisition is known to have started, the data could be that of the one before.
        self._check_queue(self.link.query("DIG;:SYST:ERR?", replies.error_entry, self._duration_s))
        self.link.clock.sleep(self._duration_s)
        self.link.wait_until(lambda: self.link.query("WAV:COMP?", _yes), self._duration_s, "the acquisition")
        block = self.link.query_block("WAV:DATA?", 2 * self._samples * len(self._scan))
        self._acquiring = False
        return block

    def _reading(self, number: int, codes: np.ndarray) -> Reading:
        full_scale = self._ranges[number]
        scatter = self._scatter.setdefault((number, full_scale), Scatter())
        mean = float(codes.sum()) / len(codes)
        clipped = codes.min() <= _LOWEST_CODE or codes.max() >= _HIGHEST_CODE
        if not clipped:
            deviations = codes - mean
            scatter.add(float(deviations @ deviations), len(codes) - 1)
        lsb = full_scale / 2048
        status = Status.CLIPPED if clipped else Status.OK
        return Reading(mean * lsb, scatter.sigma_of_mean(len(codes)) * lsb, full_scale, status)


def _routing(channel: Channel, name: str, keyword: str, value: str | float) -> Setting:
    header, where = f"ROUT:CHAN:{keyword}", f"(@{channel.number})"
    text = value if isinstance(value, str) else f"{value:g}"
    return Setting(f"{name}_{channel.number}", f"{header} {text},{where}", f"{header}? {where}", value)


def _channel_list(reply: str) -> list[int]:
    if not re.fullmatch(r"(\(@)?\+?\d{3}(, ?\+?\d{3})*\)?", reply):
        raise ValueError("expected a list of inputs")
    return [int(number) for number in re.findall(r"\d+", reply)]


def _yes(reply: str) -> bool:
    if reply not in ("YES", "NO"):
        raise ValueError("expected YES or NO")
    return reply == "YES"
