"""Systems of units for structural data, given in words such as "mm, tonne". Time is in seconds."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from ...core import ParameterError, suggest_names

Units: TypeAlias = str | Mapping[str, str]

_GRAVITY, _POUND = 9.80665, 0.45359237
_POUND_FORCE = _POUND * _GRAVITY
_SIZES = {
    "length": {
        "m meter meters metre metres": 1.0,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        "cm": 1e-2,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
    },
    "mass": {
        "kg kilogram kilograms": 1.0,
        "g gram grams": 1e-3,
        "t tonne tonnes": 1e3,
        "lbm": _POUND,
        "slug slugs": _POUND_FORCE / 0.3048,
        "slinch slinches snail blob": _POUND_FORCE / 0.0254,
    },
    "force": {
        "n newton newtons": 1.0,
        "kn": 1e3,
        "lbf": _POUND_FORCE,
        "kip": 1e3 * _POUND_FORCE,
        "kgf": _GRAVITY,
    },
}
SYMBOLS = {
    word: (kind, size)
    for kind, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
} | {"Mg": ("mass", 1e3), "mN": ("force", 1e-3)}
_EXAMPLES = 'such as "mm, tonne", "inch, lbf" or "inch, lbf, WTMASS"'


class Conversion(NamedTuple):
    """The factors on a file's numbers."""

    length: float = 1.0
    mass: float = 1.0
    stiffness: float = 1.0  # force over length: the same as `mass` in consistent units
    weighed: float | None = None  # WTMASS; NaN if the file must tell its value


def symbol(word: str) -> tuple[str, float] | None:
    """Return the kind of a unit and its size in SI, if it is known."""
    return SYMBOLS.get(word, SYMBOLS.get(word.lower()))


def conversion(units: Units | None, to_units: Units | None) -> Conversion:
    """Return the factors from one system to another, which is SI by default. No `units` change nothing."""
    if units is None:
        if to_units is not None:
            raise ParameterError(f"to_units needs the file's own units too. Pass units=, {_EXAMPLES}.")
        return Conversion()
    given, wanted = system("units", units), system("to_units", "SI" if to_units is None else to_units)
    if wanted.weighed or abs(wanted.mass / wanted.stiffness - 1) > 1e-9:
        raise ParameterError(
            f"to_units must be consistent: a length and one mass or force, not {to_units!r}."
        )
    return Conversion(
        given.length / wanted.length, given.mass / wanted.mass, given.stiffness / wanted.mass, given.weighed
    )


def system(name: str, units: Units) -> Conversion:
    """Return the factors to SI. A mapping is a diagram's, from SI symbols to its own."""
    if isinstance(units, Mapping):
        units = ", ".join([units.get("m", "m"), units.get("kg") or units.get("N", "kg")])
    if not isinstance(units, str):
        raise ParameterError(f"{name} must be text, {_EXAMPLES}, not {units!r}.")
    weighed = re.search(r"wtmass(?:\s*[= ]\s*(\d*\.?\d+(?:e[+-]?\d+)?))?", units, re.IGNORECASE)
    words = re.findall(r"[^\s,;-]+", units.replace(weighed[0], "") if weighed else units)
    sizes: dict[str, float] = {}
    for word in ["m", "kg"] if [word.upper() for word in words] == ["SI"] else words:
        if word.lower() in ("s", "sec", "second", "seconds"):
            continue
        if word.lower() in ("lb", "lbs", "pound", "pounds", "ton"):
            raise ParameterError(
                f"{name}: {word!r} is ambiguous. Write lbf for a force, lbm or tonne for a mass."
            )
        if (known := symbol(word)) is None:
            choices = [words.split()[0] for sizes in _SIZES.values() for words in sizes]
            raise ParameterError(
                f"{name}: {word!r} is no known unit. {suggest_names(word, choices, limit=20)}"
            )
        if sizes.setdefault(*known) != known[1]:
            raise ParameterError(f"{name} has two units of {known[0]}: {units!r}. Give one.")
    if "length" not in sizes or len(sizes) < 2:
        raise ParameterError(f"{name} needs a length and a mass or force, {_EXAMPLES}, not {units!r}.")
    length = sizes["length"]
    stiffness = sizes["force"] / length if "force" in sizes else sizes["mass"]
    if not weighed:
        return Conversion(length, sizes.get("mass", stiffness), stiffness)
    if "force" not in sizes:
        raise ParameterError(
            f'{name}: WTMASS needs the unit of force, as in "inch, lbf, WTMASS", not {units!r}.'
        )
    # Beside WTMASS, a unit of mass is that of the deck's numbers.
    usual = length / _GRAVITY if sizes["force"] == _POUND_FORCE else math.nan
    factor = sizes["mass"] / stiffness if "mass" in sizes else usual
    return Conversion(length, stiffness, stiffness, float(weighed[1] or factor))
