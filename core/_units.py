"""Unit labels, in the symbols that a diagram chooses, and the units in which plots show angles."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ._errors import ParameterError, suggest_names

_SYMBOL = re.compile(r"[^\W\d_²³]+")
_ANGLES = {"rad": 1.0, "mrad": 1e3, "urad": 1e6, "µrad": 1e6} | {
    name: count * 180 / math.pi for name, count in {"deg": 1, "arcmin": 60, "arcsec": 3600}.items()
}
_SPEEDS = {f"{name}/s": factor for name, factor in _ANGLES.items()} | {
    "deg/h": 3600 * _ANGLES["deg"],
    "Hz": 1 / (2 * math.pi),
    "rpm": 30 / math.pi,
}


def as_symbols(units: Any) -> dict[str, str]:
    if units is None:
        return {}
    if not isinstance(units, Mapping) or not all(
        isinstance(old, str) and _SYMBOL.fullmatch(old) and isinstance(new, str) for old, new in units.items()
    ):
        raise ParameterError(f'units must map single symbols to yours, as in {{"m": "ft"}}, not {units!r}.')
    return dict(units)


def relabelled(unit: str, symbols: Mapping[str, str]) -> str:
    """Return a label in other symbols. It is empty if one of its symbols is dropped."""
    if any(symbols.get(old) == "" for old in _SYMBOL.findall(unit)):
        return ""
    return _SYMBOL.sub(lambda found: symbols.get(found[0], found[0]), unit)


def speed_factor(role: str, unit: str) -> float:
    """Return 1 rad/s in another unit."""
    if unit not in list(_SPEEDS):
        raise ParameterError(f"There is no {role} {unit!r}. Choose one such as rad/s, Hz or rpm.")
    return _SPEEDS[unit]


def converted(own: str, unit: str | None) -> tuple[float, str] | None:
    """Return the factor and the label that show a signal in a unit, or None if that unit is not for it."""
    if unit not in [None, *_ANGLES, *_SPEEDS]:
        near = suggest_names(unit, [*_ANGLES, *_SPEEDS])
        raise ParameterError(f"There is no unit {unit!r} for angles or their rates. {near}")
    if unit in _ANGLES and own.partition("/")[0] == "rad":
        return _ANGLES[unit], unit + own.removeprefix("rad")
    return (_SPEEDS[unit], unit) if unit in _SPEEDS and own == "rad/s" else None


def shown_in(
    unit: str | Sequence[str | None] | None, names: Sequence[str], units: Sequence[str]
) -> list[tuple[float, str]]:
    """Return a factor and a label for each signal. Those that `unit` is not for stay as they are.

    If it is for none of them, the signals with no unit must be meant, and are taken to be in radians.
    """
    if isinstance(unit, list | tuple):
        if len(unit) != len(names):
            raise ParameterError(
                f"There are {len(names)} signals but {len(unit)} units. Give one, or one each."
            )
        return [shown_in(each, [name], [own])[0] for each, name, own in zip(unit, names, units, strict=True)]
    wanted: Any = unit
    found = [converted(own, wanted) for own in units]
    if unit is not None and not any(found):
        found = [converted(own or ("rad" if unit in _ANGLES else "rad/s"), wanted) for own in units]
        if not any(found):
            raise ParameterError(f"{names[0]} is in {units[0]}, which cannot be shown in {unit}.")
    return [each or (1.0, own) for each, own in zip(found, units, strict=True)]
