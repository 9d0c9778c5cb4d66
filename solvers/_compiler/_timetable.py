"""The times at which the equations jump or kink, read from the expressions."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import ParameterError
from .._expressions._bumps import centres
from .._expressions._derivatives import STEPWISE
from .._expressions._evaluate import evaluate, evaluate_batch
from .._expressions._graph import ONE, PARAMETER, TIME, ZERO, Graph
from .._expressions._intervals import switching_times
from .._expressions._switches import AT_ZERO, Switch, distinct, switches

_SHARP = ("tanh", "cosh", "arctan", "exp")  # each may change quickly where its argument passes zero
_MOST_AT_ONCE = 100_000
_MOST_IN_VAIN = 16  # windows that seem crowded, with few times found between them
_FINEST = 1e-9  # the shortest window, as a part of the run

Line = tuple[int, int]
"""The offset and slope of a node, in time. Either may itself jump at known times."""


@dataclass
class _Timed:
    """A switch whose argument depends only on time and parameters, or the times that a block declares."""

    switch: Switch | str
    line: Line | None
    inner: list[int]  # the earlier entries at whose times the line changes


class Timetable:
    """The switches that depend only on time and parameters.

    Where a switch's argument is straight in time, or straight between other jumps as ``t % 1`` is, its
    times are worked out. Others are found by bisection.
    """

    def __init__(self, graph: Graph, time: int, roots: list[int]) -> None:
        self.graph, self.time = graph, time
        timed = graph.ancestors(roots, through=TIME)
        known = [node for node in timed if not graph.depends[node] & ~(TIME | PARAMETER)]
        found = switches(graph, known) + self._smooth_features(known)
        found = [switch for switch in distinct(found) if graph.depends[switch.argument] & TIME]
        lines = self._lines(graph.ancestors([switch.argument for switch in found] + known, through=TIME))
        declared = [graph.nodes[node] for node in known if graph.nodes[node][0] == "declared"]
        self.entries = [_Timed(path, lines[args[0]], []) for _, args, path in declared]
        places = {(switch.argument, id(switch.edges)): len(declared) + k for k, switch in enumerate(found)}
        for switch in found:
            line = lines.get(switch.argument)
            within = switches(graph, graph.ancestors([switch.argument], through=TIME)) if line else []
            inner = [places.get((each.argument, id(each.edges))) for each in within]
            earlier = [k for k in inner if k is not None and k < len(self.entries)]
            self.entries.append(_Timed(switch, line, earlier))
        self.declaring = sorted({path for _, _, path in declared})
        waves = [
            lines.get(graph.nodes[node][1][0]) for node in known if graph.nodes[node][0] in ("sin", "cos")
        ]
        self.frequencies = [line[1] for line in waves if line and graph.depends[line[1]] <= PARAMETER]
        read = [part for entry in self.entries for part in entry.line or ()] + self.frequencies
        used = graph.ancestors(read + [switch.argument for switch in found], through=PARAMETER)
        self.symbols = [node for node in used if graph.nodes[node][0] == "symbol"]

    @property
    def straight(self) -> list[Switch | str]:
        """The entries whose arguments are straight in time throughout."""
        return [entry.switch for entry in self.entries if entry.line and not entry.inner]

    def _smooth_features(self, known: list[int]) -> list[Switch]:
        graph, lines = self.graph, self._lines(known)
        found = centres(graph, known, TIME)
        for node in known:
            op, args, _ = graph.nodes[node]
            squared = op == "power" or (op == "multiply" and args[0] == args[1])
            if node not in lines and ((squared and args[0] in lines) or op in _SHARP):
                found.append(args[0])
        return [Switch(node, node, AT_ZERO, False) for node in found if not _touches_only(graph, node)]

    def _lines(self, nodes: list[int]) -> dict[int, Line]:
        """Return the line of each node that is straight in time, between jumps."""
        graph, lines = self.graph, {self.time: (ZERO, ONE)}
        for node in nodes:
            op, args, data = graph.nodes[node]
            if op in STEPWISE or (op == "item" and graph.nodes[args[0]][2].stepwise):
                lines[node] = node, ZERO
                continue
            parts: list[Any] = [lines.get(arg) if graph.depends[arg] & TIME else (arg, ZERO) for arg in args]
            if not args or None in parts or op in ("call", "item"):
                continue
            offsets, slopes = zip(*parts, strict=True)
            if not any(slopes):
                lines[node] = node, ZERO
            elif op in ("declared", "not_before"):
                lines[node] = parts[0]
            elif op in ("add", "sum", "subtract", "negative"):
                lines[node] = graph.apply(op, *offsets), graph.apply(op, *slopes)
            elif op in ("multiply", "divide") and slopes[1] == ZERO:
                lines[node] = graph.apply(op, offsets[0], args[1]), graph.apply(op, slopes[0], args[1])
            elif op == "multiply" and slopes[0] == ZERO:
                lines[node] = graph.multiply(args[0], offsets[1]), graph.multiply(args[0], slopes[1])
            elif op == "where" and slopes[0] == ZERO:
                lines[node] = graph.apply(op, args[0], *offsets[1:]), graph.apply(op, args[0], *slopes[1:])
            elif op == "absolute":
                sign = graph.apply("where", graph.apply("less", args[0], ZERO), graph.negative(ONE), ONE)
                lines[node] = graph.multiply(sign, offsets[0]), graph.multiply(sign, slopes[0])
        return lines

    def windows(
        self, point: Mapping[int, Any], declared: Callable[[str], Any], start: float, end: float
    ) -> Iterator[tuple[np.ndarray, bool]]:
        """Yield the sorted jump times from start to end, both included, and whether they are the last.

        They come a bounded number at a time, so that a long train of pulses takes little memory.
        """
        margin = 1e-14 * max(abs(start), abs(end))
        low, last = start - margin, end + margin
        length, sampled, in_vain = last - low, set[int](), 0
        while True:
            high = min(low + length, last)
            try:
                times = self._between(point, declared, (low, high), sampled)
            except _TooMany as crowded:
                (number,), length, in_vain = crowded.args, length / 8, in_vain + 1
                hopeless = length < _FINEST * (end - start)
                if hopeless and (number in sampled or self.entries[number].line):
                    raise ParameterError(
                        "A signal jumps too often to list its jumps. "
                        "Shorten the run, or give the block a Clock."
                    ) from None
                if hopeless or (in_vain > _MOST_IN_VAIN and not self.entries[number].line):
                    sampled.add(number)  # it is not crowded: its bounds are too loose to narrow
                    length, in_vain = last - low, 0
                continue
            in_vain *= len(times) < _MOST_AT_ONCE / 100
            if len(times) or high == last:
                yield times, high == last
            if high == last:
                return
            low, length = high, length * (2 if len(times) < _MOST_AT_ONCE / 8 else 1)

    def _between(
        self, point: Mapping[int, Any], declared: Callable[[str], Any], span: Any, sampled: set[int]
    ) -> np.ndarray:
        steady = [entry.line for entry in self.entries if entry.line and not entry.inner]
        middle = {**point, self.time: np.float64(span[0] + span[1]) / 2}
        coefficients = iter(
            evaluate(self.graph, [part for line in steady for part in line], middle).reshape(-1, 2, 1)
        )
        found: list[np.ndarray] = []
        for number, entry in enumerate(self.entries):
            try:
                if entry.line is None:
                    assert isinstance(entry.switch, Switch)
                    times = switching_times(
                        self.graph, entry.switch, self.time, point, span, number in sampled
                    )
                elif entry.inner:
                    cuts = np.unique(np.concatenate([span, *(found[k] for k in entry.inner)]))
                    middles = {**point, self.time: (cuts[:-1] + cuts[1:]) / 2}
                    lines = evaluate_batch(self.graph, entry.line, middles, len(cuts) - 1)
                    times = _crossings(entry.switch, declared, cuts, *lines.T)
                else:
                    times = _crossings(entry.switch, declared, np.array(span), *next(coefficients))
            except OverflowError:
                raise _TooMany(number) from None
            found.append(times)
        return np.unique(np.concatenate([np.empty(0), *found]))


class _TooMany(Exception):
    """The entry with this number has too many times in a window."""


def _touches_only(graph: Graph, node: int) -> bool:
    """Return whether an expression is a scaled square, whose zeros are those of what is squared."""
    op, args, _ = graph.nodes[node]
    timed = [arg for arg in args if graph.depends[arg] & TIME]
    if op == "power" or (op == "multiply" and args[0] == args[1]):
        return True
    return op in ("negative", "multiply", "divide") and len(timed) == 1 and _touches_only(graph, timed[0])


def _crossings(
    switch: Switch | str,
    declared: Callable[[str], Any],
    cuts: np.ndarray,
    offset: np.ndarray,
    slope: np.ndarray,
) -> np.ndarray:
    """Return the times at which a line, which changes at the cuts, passes a switch's edges."""
    (pieces,) = np.nonzero((slope != 0) & np.isfinite(offset + slope))
    begins, ends, offset, slope = cuts[pieces], cuts[pieces + 1], offset[pieces], slope[pieces]
    low, high = np.sort([offset + slope * begins, offset + slope * ends], axis=0)
    edges = np.sort(declared(switch)) if isinstance(switch, str) else switch.edges
    if repeats := not isinstance(switch, str) and switch.repeats:
        first, beyond = np.floor(low) - 1, np.floor(high) + 2
        if (high - low).sum() > _MOST_AT_ONCE:
            raise OverflowError
    else:  # one more on each side, since rounding may have put it outside
        first = np.maximum(np.searchsorted(edges, low) - 1, 0)
        beyond = np.minimum(np.searchsorted(edges, high, side="right") + 1, len(edges))
    counts = (beyond - first).astype(int)
    piece = np.repeat(np.arange(len(counts)), counts)
    numbers = first[piece] + np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    times = ((numbers + edges if repeats else edges[numbers]) - offset[piece]) / slope[piece]
    return times[(times >= begins[piece]) & (times <= ends[piece])]
