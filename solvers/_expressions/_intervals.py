"""Bounds on expressions of time over intervals. With them, no switch is too brief to be found."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._evaluate import evaluate_all
from ._graph import NUMERIC, TIME, Graph
from ._operations import Lookup
from ._switches import Switch

Bounds = tuple[Any, Any]
_ANYTHING: Bounds = (-np.inf, np.inf)
_RISING = {
    "add",
    "sum",
    "minimum",
    "maximum",
    "not_before",
    "declared",
    "floor",
    "rint",
    "cbrt",
    "exp",
    "expm1",
}
_RISING |= {"arctan", "sinh", "tanh", "arcsinh"}
# Functions that are monotonic on their domain.
_DOMAINS = dict.fromkeys(["sqrt", "log", "log2", "log10"], (0, np.inf))
_DOMAINS |= dict.fromkeys(["arcsin", "arccos", "arctanh"], (-1, 1)) | {
    "log1p": (-1, np.inf),
    "arccosh": (1, np.inf),
}
_PIECES = 8
_MOST_INTERVALS = 400_000


def _hull(*values: Any) -> Bounds:
    stack = np.array(np.broadcast_arrays(*values))
    return stack.min(axis=0), stack.max(axis=0)


def _unless(condition: Any, bounds: Bounds) -> Bounds:
    return np.where(condition, -np.inf, bounds[0]), np.where(condition, np.inf, bounds[1])


def _magnitude(low: Any, high: Any) -> Bounds:
    return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)


def _holds(low: Any, high: Any, phase: float, period: float) -> Any:
    return np.floor((high - phase) / period) > np.floor((low - phase) / period)


def _bounds(op: str, args: list[Bounds], same: bool) -> Bounds:
    (low, high), (last_low, last_high), function = args[0], args[-1], NUMERIC[op]
    if op in _RISING:
        return function(*[arg[0] for arg in args]), function(*[arg[1] for arg in args])
    if op in _DOMAINS:
        return _hull(function(np.clip(low, *_DOMAINS[op])), function(np.clip(high, *_DOMAINS[op])))
    if op == "negative":
        return -high, -low
    if op == "subtract":
        return low - last_high, high - last_low
    if op in ("less", "less_equal"):
        return function(high, last_low), function(low, last_high)
    if op == "equal":
        return 1.0 * ((low == last_high) & (high == last_low) | same), 1.0 * (
            (low <= last_high) & (last_low <= high)
        )
    if op == "where":
        never, always = (low == 0) & (high == 0), (low > 0) | (high < 0)
        either = _hull(*args[1], *args[2])
        low, high = (np.where(always, args[1][k], np.where(never, args[2][k], either[k])) for k in (0, 1))
        return low, high
    if op in ("absolute", "cosh") or (op == "multiply" and same):
        least, most = _magnitude(low, high)
        return (least**2, most**2) if op == "multiply" else (function(least), function(most))
    if op in ("multiply", "divide", "power"):
        corners = _hull(*[function(a, b) for a in (low, high) for b in (last_low, last_high)])
        pole = {
            "multiply": False,
            "divide": (last_low <= 0) & (last_high >= 0),
            "power": (low < 0) & (high > 0),
        }
        return _unless(pole[op], corners)
    if op in ("sin", "cos"):
        crest, (least, most) = np.pi / 2 * (op == "sin"), _hull(function(low), function(high))
        return (
            np.where(_holds(low, high, crest + np.pi, 2 * np.pi), -1, least),
            np.where(_holds(low, high, crest, 2 * np.pi), 1, most),
        )
    if op == "tan":
        return _unless(_holds(low, high, np.pi / 2, np.pi), (np.tan(low), np.tan(high)))
    return _ANYTHING


def _enclose(graph: Graph, order: list[int], known: dict[int, Any]) -> Bounds:
    for node in order:
        op, args, data = graph.nodes[node]
        if op == "call":
            known[node] = data, known[args[0]]
        elif op != "item":
            known[node] = _bounds(op, [known[arg] for arg in args], args[0] == args[-1])
        elif isinstance(known[args[0]][0], Lookup):
            lookup, ends = known[args[0]]
            first, last = (np.searchsorted(lookup.edges, end, side="right") for end in ends)
            column = lookup.table[:, data]
            known[node] = tuple(
                np.where(first == last, column[first], end) for end in (column.min(), column.max())
            )
        else:
            known[node] = _ANYTHING
    return known[order[-1]]


def switching_times(
    graph: Graph, switch: Switch, time: int, point: Mapping[int, Any], span: Bounds, sample: bool
) -> np.ndarray:
    """Return every time in a span at which a switch that depends only on time and parameters may act.

    If there are too many to look at, this raises OverflowError; or with `sample`, fine samples decide.
    """
    order = graph.ancestors([switch.argument], {time}, TIME)
    fixed = [arg for node in order for arg in graph.nodes[node][1] if not graph.depends[arg] & TIME]
    values = evaluate_all(graph, fixed, point)
    constants = {node: (values[node], values[node]) for node in fixed}
    starts, ends = np.array([span[0]]), np.array([span[1]])
    floor, found = 1e-9 * (span[1] - span[0]), [np.empty(0)]
    with np.errstate(all="ignore"):
        while len(starts):
            cuts = np.linspace(starts, ends, _PIECES + 1)
            starts, ends = cuts[:-1].ravel(), cuts[1:].ravel()
            if len(starts) <= _MOST_INTERVALS:
                low, high = _enclose(graph, order, {**constants, time: (starts, ends)})
                open_question = (switch.region(low) != switch.region(high)) | np.isnan(low + high)
            elif not sample:
                raise OverflowError
            else:
                low, high = (
                    evaluate_all(graph, [switch.argument], {**values, time: at}) for at in (starts, ends)
                )
                low, high = low[switch.argument], high[switch.argument]
                open_question = (switch.region(low) != switch.region(high)) & ~np.isnan(low + high)
            open_question = np.broadcast_to(open_question, starts.shape)
            narrow = ends - starts <= 4 * np.spacing(np.maximum(np.abs(ends), floor))
            found.append(np.where((starts <= 0) & (ends >= 0), 0.0, ends)[open_question & narrow])
            starts, ends = starts[open_question & ~narrow], ends[open_question & ~narrow]
            if len(starts) > 8 * _MOST_INTERVALS:
                raise OverflowError
    return np.concatenate(found)
