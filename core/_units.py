"""Unit labels, in the symbols that a diagram chooses."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ._block import Block
from ._errors import ParameterError

if TYPE_CHECKING:
    from ._diagram import Diagram

_SYMBOL = re.compile(r"[^\W\d_²³]+")


def as_symbols(units: Any) -> dict[str, str]:
    if units is None:
        return {}
    if not isinstance(units, Mapping) or not all(
        isinstance(old, str) and _SYMBOL.fullmatch(old) and isinstance(new, str) for old, new in units.items()
    ):
        raise ParameterError(f'units must map single symbols to yours, as in {{"m": "ft"}}, not {units!r}.')
    return dict(units)


def in_own_symbols(unit: str, diagram: "Diagram", path: str = "") -> str:
    """Return the label of a port of the block at a path. The innermost diagram's symbol wins."""
    symbols = dict(diagram._units)
    for name in path.split("."):
        part = diagram._graph.nodes[name]["block"] if name in diagram._graph else None
        if part is None or isinstance(part, Block):
            break
        diagram = part
        symbols |= diagram._units
    if any(symbols.get(old) == "" for old in _SYMBOL.findall(unit)):
        return ""
    return _SYMBOL.sub(lambda found: symbols.get(found[0], found[0]), unit)
