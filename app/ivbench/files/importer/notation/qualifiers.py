"""Whose temperature, area or irradiance a name means: the cell's, its holder's, the room's, or something else's."""

import re
from functools import lru_cache

# How far a figure can be trusted to be the cell's, as a weight of evidence.
OWN = 2.0
PLAIN = 1.0
NEARBY = 0.0
MENTIONED = -1.0
SURROUNDINGS = -2.0
# The cell may lie anywhere within the beam or on the substrate, so such an area is worse than none.
ENCLOSING = -8.0


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b")


_FOREIGN = _any_of(
    r"ref(?:erence|erenz)?\w{0,5} monitor photodiode calibrat\w* anneal\w* colou?r coef\w* delta max(?:imum)? "
    r"min(?:imum)? sigma std stdev error noct deposition growth drift band tolerance step stc corrected correction "
    r"factor rate ramp limit range threshold rated nameplate dew cur(?:ed|ing) dri?(?:ed|ying) bak(?:ed|ing) "
    r"sinter\w* buffer font file window"
)
_TEMPERATURES = (
    (None, _any_of(r"lamp substrate led cpu board internal instrument smu heatsink sink")),
    (
        SURROUNDINGS,
        _any_of(
            r"amb\w* room air lab\w* chiller bath water coolant glove.?box outdoor outside env\w* raum\w* "
            r"umgebung\w* luft\w* rt"
        ),
    ),
    (
        OWN,
        _any_of(
            r"cell sample device dut mod module panel junction pixel wafer back\w* zell\w* probe\w+ "
            r"modul\w+ c[eé]l+ul[ae] celda"
        ),
    ),
    (NEARBY, _any_of(r"chuck stage hot.?plate plate block holder heater peltier tec cryo\w* chamber oven cold base")),
)
_AREAS = (
    (ENCLOSING, _any_of(r"beam spot lamp field substrate glass chuck stage holder detector sensor")),
    # A mask sets the area that gives current, whatever lies beneath it.
    (OWN + 0.5, _any_of(r"mask\w* aperture designated blende\w*")),
    (SURROUNDINGS, _any_of(r"total electrode contact gross outer")),
    (OWN, _any_of(r"cell sample device dut pixel active effective module zell\w* aktiv\w*")),
    (PLAIN, _any_of(r"illuminated exposed")),
)
_QUALIFIERS = {"temperature": _TEMPERATURES, "area": _AREAS}
_PROGRAMMED = _any_of(r"set\w* target nominal soll\w* programmed")
_WORD_BREAK = re.compile(r"_|(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=\b[Tt])(?=(?i:cell|mod|sample|amb|air|room|set|ref|meas))")


def spaced(text: str) -> str:
    """With the words of "CellTemp", "Tamb" and "area_cm2" apart."""
    return _WORD_BREAK.sub(" ", text)


def is_foreign(name: str) -> bool:
    """Whether the figure is a limit, a step or the like, or belongs to something other than the cell under test."""
    return _FOREIGN.search(spaced(name).lower()) is not None


@lru_cache(maxsize=4096)
def standing(quantity: str, name: str, otherwise: float = PLAIN) -> float | None:
    """`otherwise` is for a name that does not say whose the figure is. None if it is not the cell's at all."""
    words = spaced(name).lower()
    found = next((weight for weight, pattern in _QUALIFIERS.get(quantity, ()) if pattern.search(words)), otherwise)
    if found is None or _FOREIGN.search(words):
        return None
    return min(found, PLAIN) - 1.5 if _PROGRAMMED.search(words) else found
