"""What curves and kinds of sweep are called."""

from collections.abc import Sequence
from pathlib import PurePath

from ivbench.curve import Curve

KINDS = {"light": "illuminated", "dark": "dark", "together": "dark and illuminated"}


def curve_name(curve: Curve) -> str:
    return curve.label or PurePath(curve.source).name


def curve_names(curves: Sequence[Curve]) -> list[str]:
    """As short as tells the curves apart. Among several samples, each curve has its own one's name."""
    names = _by_file(curves)
    if len({curve.identity.sample for curve in curves}) == 1:
        return names
    named = [
        _with_sample(one, curve_name(one)) if one.identity.sample else x for one, x in zip(curves, names, strict=True)
    ]
    return named if len(set(named)) == len(named) else list(map(_with_sample, curves, names))


def _with_sample(curve: Curve, name: str) -> str:
    return f"{curve.identity.sample}: {name}" if curve.identity.sample else name


def _by_file(curves: Sequence[Curve]) -> list[str]:
    paths = [PurePath(curve.source) for curve in curves]
    labels = [curve_name(curve) for curve in curves]
    in_runs = all(path.parent.name == "sweeps" for path in paths)
    if in_runs and len({path.parent for path in paths}) > 1:
        return [f"{path.parent.parent.name} [{label}]" for path, label in zip(paths, labels, strict=True)]
    if in_runs or len(set(paths)) == 1:
        return labels
    short = [_with_label(path, path.name, label) for path, label in zip(paths, labels, strict=True)]
    return short if len(set(short)) == len(short) else [_with_path(curve) for curve in curves]


def full_name(curve: Curve) -> str:
    """The sample, if it is known, and the file's path, with the curve's label where that says more."""
    return _with_sample(curve, _with_path(curve))


def _with_path(curve: Curve) -> str:
    return _with_label(PurePath(curve.source), curve.source, curve.label) if curve.source else curve.label


def _with_label(path: PurePath, name: str, label: str) -> str:
    return name if label in ("", path.stem, path.name) else f"{name} [{label}]"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
