"""Tables that one program wrote have one unit, so the best informed of them speak for the others."""

from collections import Counter
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from ivbench.files.importer.notation.units import Unit

# Enough to outweigh habit and a dark curve's vague size, but not a figure that a file itself states.
_WEIGHT = 5.0


class Knowledge(IntEnum):
    """What a table's units rest on."""

    DARK_CURVE = 0
    LIT_CURVE = 1
    STATED_FIGURE = 2


class Vote(NamedTuple):
    """The units that one table arrives at by itself. Tables that are headed alike have the same `family`."""

    family: tuple[object, ...]
    units: tuple[Unit, Unit]
    knowledge: Knowledge
    source: str


class Opinion(NamedTuple):
    """A weight for each pair of units, and one of the best informed votes for the most usual."""

    weights: dict[tuple[Unit, Unit], float]
    speaker: Vote


class Sisters:
    def __init__(self, votes: Iterable[Vote] = ()) -> None:
        families: dict[object, list[Vote]] = {}
        for vote in votes:
            families.setdefault(vote.family, []).append(vote)
        self._opinions = {family: _opinion(its) for family, its in families.items() if len(its) > 1}

    def opinion_for(self, vote: Vote) -> Opinion | None:
        """None if the sisters have nothing to add to this vote."""
        opinion = self._opinions.get(vote.family)
        if opinion is None or vote.knowledge == Knowledge.STATED_FIGURE:
            return None
        adds = opinion.speaker.units != vote.units or opinion.speaker.knowledge == Knowledge.STATED_FIGURE
        return opinion if adds else None


def _opinion(votes: list[Vote]) -> Opinion:
    most = max(vote.knowledge for vote in votes)
    informed = [vote for vote in votes if vote.knowledge == most]
    counts = Counter(vote.units for vote in informed)
    [(usual, _)] = counts.most_common(1)
    weights = {units: _WEIGHT * count / len(informed) for units, count in counts.items()}
    return Opinion(weights, next(vote for vote in informed if vote.units == usual))
