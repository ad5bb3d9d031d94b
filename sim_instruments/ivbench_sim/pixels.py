"""A substrate with several pixels, and the relays or the hand that connect one of them."""

import math
import random
from collections.abc import Iterable
from dataclasses import replace

from ivbench_sim.spec import CellSpec, PixelSpec, PixelState

_SHORT_OHM = 1e-3
# How much more each parameter scatters between pixels than the photocurrent does. Assumed.
_SCATTER = {"I_L": 1.0, "I_01": 10.0, "I_02": 10.0, "R_s": 5.0, "R_sh": 10.0}


def varied(cell: CellSpec, size: float, spread: float, name: str) -> CellSpec:
    """A pixel of `size` times the cell's area. Its `name` seeds it, so it is the same pixel in every run."""
    chance, values = random.Random(name), {}
    for parameter, scatter in _SCATTER.items():
        factor = math.exp(chance.gauss(0.0, scatter * spread)) * (1 / size if parameter[0] == "R" else size)
        for key in (parameter, f"alpha_{parameter}"):
            if hasattr(cell, key):
                values[key] = getattr(cell, key) * factor
    return replace(cell, **values)


class Substrate:
    """`states` may be changed at any time, to kill a pixel or to mend it.

    stuck: relays that no longer move.
    abuses: each time that a relay moved under a connected source, or that two pixels were connected at once.
    """

    def __init__(self, plain: CellSpec, pixels: Iterable[PixelSpec]) -> None:
        self.pixels = {pixel.name: pixel for pixel in pixels}
        self.states: dict[str, PixelState] = {name: pixel.state for name, pixel in self.pixels.items()}
        self.closed: set[int] = set()
        self.stuck: set[int] = set()
        self.abuses: list[str] = []
        self.connected = ""
        self._plain = plain

    def move_relays(self, closed: set[int], under_source: bool) -> None:
        closed = (closed - self.stuck) | (self.closed & self.stuck)
        if closed == self.closed:
            return
        self.closed = closed
        reached = [name for name, pixel in self.pixels.items() if set(pixel.channels) <= closed]
        if len(reached) > 1:
            self.abuses.append(f"The pixels {', '.join(reached)} were connected at once.")
        self.connect(reached[0] if reached else "", under_source)

    def connect(self, name: str, under_source: bool) -> None:
        if under_source:
            self.abuses.append("A pixel was switched while the source was connected.")
        self.connected = name

    @property
    def is_open(self) -> bool:
        return bool(self.pixels) and self.states.get(self.connected, "open") == "open"

    @property
    def cell(self) -> CellSpec:
        """The one between the leads, unless they are open."""
        if self.connected not in self.pixels:
            return self._plain
        cell = self.pixels[self.connected].cell
        match self.states[self.connected]:
            case "shorted":
                return replace(cell, R_sh=_SHORT_OHM, alpha_R_sh=0.0)
            case "dead":
                return replace(cell, I_L=0.0, alpha_I_L=0.0)
        return cell
