"""Which sample, pixel, group and direction an imported curve is of, from the names of its file and folder."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ivbench.curve import Curve
from ivbench.provenance import Identity

_FORWARD, _REVERSE = "forward|fwd|for|fw", "reverse|backward|rev|bwd|bw|rv"
_SEPARATORS = " _-.,;:()[]"
# Words that tell the scans of one cell apart. A digit may touch them, as in cell1fwd.
_SCAN_WORD = re.compile(rf"[ _\-.,]*(?<![a-z])(?:{_FORWARD}|{_REVERSE}|light|illuminated|dark)(?![a-z])", re.IGNORECASE)
_DARK = re.compile(r"dark|dunkel", re.IGNORECASE)


def is_named_dark(curve: Curve) -> bool:
    """A file named for both kinds leaves it to its curves' labels."""
    stem = Path(curve.source).stem
    return bool(_DARK.search(curve.label) or (_DARK.search(stem) and "light" not in stem.lower()))


def identities(curves: Sequence[Curve]) -> list[Identity]:
    """The file gives the sample, a curve's label its pixel, and its folder the group if there are several folders.

    What a curve already says of itself is kept.
    """
    paths = [Path(curve.source) for curve in curves]
    groups = _folder_names({path.parent for path in paths})
    samples = _sample_names(set(paths))
    pixels = [_bare(curve.label.removeprefix(path.stem)) for curve, path in zip(curves, paths, strict=True)]
    in_file: dict[Path, set[str]] = defaultdict(set)
    for path, pixel in zip(paths, pixels, strict=True):
        in_file[path].add(pixel)
    found = []
    for number, (curve, path, pixel) in enumerate(zip(curves, paths, pixels, strict=True), 1):
        if curve.source:
            guess = Identity(samples[path], pixel if len(in_file[path]) > 1 else "", groups[path.parent])
        else:
            guess = Identity(_bare(curve.label) or f"curve {number}")
        guess = guess._replace(direction=_direction(curve))
        found.append(Identity(*(own or guessed for own, guessed in zip(curve.identity, guess, strict=True))))
    return _told_apart(found, paths)


def _bare(name: str) -> str:
    return _SCAN_WORD.sub("", name).strip(_SEPARATORS)


def _sample_names(paths: set[Path]) -> dict[Path, str]:
    """A suffix that is a number, as in cell.001, is part of the name."""
    return {
        path: _bare(path.name if path.suffix[1:].isdecimal() else path.stem.removesuffix(".jv")) or path.stem
        for path in paths
    }


def _folder_names(folders: set[Path]) -> dict[Path, str]:
    whole = {folder: folder.resolve() for folder in folders}
    different = set(whole.values())
    if len(different) == 1:
        return dict.fromkeys(folders, "")
    uses = Counter(folder.name for folder in different)
    return {given: one.name if uses[one.name] == 1 else f"{one.parent.name}/{one.name}" for given, one in whole.items()}


def _direction(curve: Curve) -> str:
    """A name counts first, since some programs sort the points of both scans by voltage."""
    for name in (curve.label, Path(curve.source).stem):
        said = [
            direction
            for direction, words in (("forward", _FORWARD), ("reverse", _REVERSE))
            if re.search(rf"(?<![a-z])(?:{words})(?![a-z])", name, re.IGNORECASE)
        ]
        if len(said) == 1:
            return said[0]
    voltage = curve.voltage[np.isfinite(curve.voltage)]
    return "" if len(voltage) < 2 else "forward" if voltage[-1] > voltage[0] else "reverse"


def _told_apart(found: Sequence[Identity], paths: Sequence[Path]) -> list[Identity]:
    """Curves of one file with the same name and direction cannot be taken for one cell, so they are numbered."""
    uses, seen = Counter(zip(found, paths, strict=True)), Counter[tuple[Identity, Path]]()
    numbered = []
    for key in zip(found, paths, strict=True):
        seen[key] += 1
        one = key[0]
        numbered.append(one._replace(pixel=f"{one.pixel} {seen[key]}".strip()) if uses[key] > 1 else one)
    return numbered
