"""As much of a 2450's trigger model as stepping through a source list needs."""

from collections import Counter
from typing import NamedTuple

from ivbench_sim.instruments.base import Refusal
from ivbench_sim.instruments.channel import Channel
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import Count, Number, quoted

_BLOCK = Count(1, 63)
_LIST_NAMES = {"voltage": "VoltCustomSweepList", "current": "CurrCustomSweepList"}
_MOST_STEPS = 100_000


class Program(NamedTuple):
    """The instrument's own sweeps `switches` the output on, and off again at their end."""

    levels: list[float]
    delay_s: float
    stops_at_limit: bool = False
    switches: bool = False


class _Block(NamedTuple):
    kind: str
    value: float = 0
    target: int = 0


class TriggerModel:
    def __init__(self, instrument: ScpiInstrument, channel: Channel) -> None:
        self._channel = channel
        self._blocks: list[_Block] = []
        for notation, action in {
            "CONFig:RECall": lambda at, name, index="1": self._on_list(at, name, "recall", index),
            "CONFig:NEXT": lambda at, name: self._on_list(at, name, "next", "1"),
            "DELay:CONStant": lambda at, seconds: self._put(at, _Block("delay", Number(0, 1e4).parse(seconds))),
            "MEASure": lambda at: self._put(at, _Block("measure")),
            "BRANch:ALWays": lambda at, to: self._put(at, _Block("branch", _MOST_STEPS, _BLOCK.parse(to))),
            "BRANch:COUNter": lambda at, count, to: self._put(
                at, _Block("branch", Count(1, _MOST_STEPS).parse(count), _BLOCK.parse(to))
            ),
        }.items():
            instrument.command(f":TRIGger:BLOCk:{notation}", action)  # type: ignore[arg-type]

    def clear(self) -> None:
        self._blocks.clear()

    def program(self) -> Program:
        """Walk through the blocks, and note the level of each measurement."""
        source, visits = self._channel.source, Counter[int]()
        levels: list[float] = []
        level, index, delay_s, place = source.level, -1, 0.0, 0
        while place < len(self._blocks):
            block = self._blocks[place]
            visits[place] += 1
            if visits[place] >= _MOST_STEPS:
                raise Refusal(-221)
            if block.kind in ("recall", "next"):
                index = int(block.value) - 1 if block.kind == "recall" else index + 1
                level = source.levels[index % len(source.levels)]
            elif block.kind == "delay":
                delay_s = block.value
            elif block.kind == "measure":
                levels.append(level)
            place = block.target - 1 if block.kind == "branch" and visits[place] < block.value else place + 1
        return Program(levels, delay_s)

    def _on_list(self, at: str, name: str, kind: str, index: str) -> None:
        source = self._channel.source
        if quoted(name) != _LIST_NAMES[source.quantity] or not source.levels:
            raise Refusal(-224)
        self._put(at, _Block(kind, Count(1, len(source.levels)).parse(index)))

    def _put(self, at: str, block: _Block) -> None:
        """Blocks are defined in order, with no gap."""
        place = Count(1, len(self._blocks) + 1).parse(at) - 1
        self._blocks[place : place + 1] = [block]
