"""Unit labels, in the symbols that a diagram chooses."""

import re
from collections.abc import Mapping
from typing import Any

from ._errors import ParameterError

_SYMBOL = re.compile(r"[^\W\d_²³]+")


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
