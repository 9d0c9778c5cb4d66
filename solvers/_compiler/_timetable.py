"""The times at which the equations jump or kink, read from the expressions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core import ParameterError
from .._expressions._evaluate import evaluate
from .._expressions._graph import ONE, PARAMETER, TIME, ZERO, Graph
from .._expressions._intervals import switching_times
from .._expressions._switches import AT_ZERO, Switch, distinct, switches

# A narrow bump, such as exp(-((t - 50) / 0.01)**2), is centred where one of these has the argument zero.
# A step that ends there cannot miss it.
_CENTRED = ("multiply", "power", "tanh", "cosh", "arctan", "exp")
_MOST_JUMPS = 20_000_000
_TOO_MANY = "A signal jumps too often to list its jumps. Shorten the run, or give the block a Clock."


class Timetable:
    """The switches that depend only on time and parameters.

    Where a switch's argument is offset + slope * t, its times are worked out. Others are found by bisection.
    """

    def __init__(self, graph: Graph, time: int, roots: list[int]) -> None:
        self.graph, self.time = graph, time
        timed = graph.ancestors(roots, through=TIME)
        known = [node for node in timed if not graph.depends[node] & ~(TIME | PARAMETER)]
        lines = self._straight_lines(known)
        found = switches(graph, known)
        for node in known:
            op, args, _ = graph.nodes[node]
            if (
                op in _CENTRED
                and args[0] in lines
                and node not in lines
                and (op != "multiply" or args[0] == args[1])
            ):
                found.append(Switch(node, args[0], AT_ZERO, False))
        found = [switch for switch in distinct(found) if graph.depends[switch.argument] & TIME]
        lines = self._straight_lines(
            graph.ancestors([switch.argument for switch in found] + known, through=TIME)
        )
        self.curved = [switch for switch in found if switch.argument not in lines]
        straight = [switch for switch in found if switch.argument in lines]
        declared = [graph.nodes[node] for node in known if graph.nodes[node][0] == "declared"]
        # Each straight switch, or the path of a block that declares its own times.
        self.straight: list[Any] = [*straight] + [path for _, _, path in declared]
        arguments = [switch.argument for switch in straight] + [args[0] for _, args, _ in declared]
        self.coefficients = [part for argument in arguments for part in lines[argument]]
        self.declaring = sorted({path for _, _, path in declared})
        used = graph.ancestors(
            self.coefficients + [switch.argument for switch in self.curved], through=PARAMETER
        )
        self.symbols = [node for node in used if graph.nodes[node][0] == "symbol"]

    def _straight_lines(self, nodes: list[int]) -> dict[int, tuple[int, int]]:
        """Return the offset and slope of those nodes that are straight lines in time."""
        graph, lines = self.graph, {self.time: (ZERO, ONE)}
        for node in nodes:
            op, args, _ = graph.nodes[node]
            parts: list[Any] = [lines.get(arg) if graph.depends[arg] & TIME else (arg, ZERO) for arg in args]
            if not args or None in parts:
                continue
            if op in ("declared", "not_before"):
                lines[node] = parts[0]
            elif op in ("add", "sum", "subtract", "negative"):
                lines[node] = graph.apply(op, *[p[0] for p in parts]), graph.apply(op, *[p[1] for p in parts])
            elif op in ("multiply", "divide") and parts[1][1] == ZERO:
                lines[node] = graph.apply(op, parts[0][0], args[1]), graph.apply(op, parts[0][1], args[1])
            elif op == "multiply" and parts[0][1] == ZERO:
                lines[node] = graph.multiply(args[0], parts[1][0]), graph.multiply(args[0], parts[1][1])
        return lines

    def times(
        self, point: Mapping[int, Any], declared: Callable[[str], Any], start: float, end: float
    ) -> np.ndarray:
        """Return the sorted jump times from start to end, both included."""
        margin = 1e-14 * max(abs(start), abs(end))
        span = (start - margin, end + margin)
        found = [np.empty(0)]
        coefficients = evaluate(self.graph, self.coefficients, point).reshape(-1, 2)
        for switch, (offset, slope) in zip(self.straight, coefficients.tolist(), strict=True):
            if slope == 0 or not np.isfinite(offset + slope):
                continue
            edges = declared(switch) if isinstance(switch, str) else switch.edges
            if not isinstance(switch, str) and switch.repeats:
                low, high = sorted(offset + slope * t for t in span)
                if high - low > _MOST_JUMPS:
                    raise ParameterError(_TOO_MANY)
                edges = np.arange(np.floor(low), np.floor(high) + 1) + edges
            found.append((edges - offset) / slope)
        try:
            found += [switching_times(self.graph, switch, self.time, point, span) for switch in self.curved]
        except OverflowError:
            raise ParameterError(_TOO_MANY) from None
        times = np.unique(np.concatenate(found))
        return times[(times >= span[0]) & (times <= span[1])]
