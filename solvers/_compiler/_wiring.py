"""Join the kernels along the wires, into expressions in time, states and parameters.

A diagram is wired in three views:

- FLOW: between instants. Sampled outputs are held, and delays read their history.
- TICK: at a tick. The blocks that tick give fresh outputs, in the order of the wires.
- BEFORE: just before the start, when every signal is taken to have been constant for ever.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from ...core import Delayed, Input, Output, Random
from ...core._netlist import PortKey
from .._expressions._graph import LOCAL, ONE, OPAQUE, PARAMETER, TIME, UNKNOWN, ZERO, as_nodes, flat
from .._expressions._operations import Normal
from .._expressions._symbols import Symbol, node_of
from .._native._codes import SAME_TIME
from ._circuit import Circuit, state_slot
from ._interface import Result, hook
from ._loops import Loop, in_order, solve_signals
from ._slots import ORIGIN, SlotKind, Slots

FLOW, TICK, BEFORE = "flow", "tick", "before"
_LATE = " late"  # suffix for the part of a Delayed whose delays are not zero


class NotTracedYet(Exception):
    """A signal needs a block whose shapes are still being found."""


@dataclass
class Line:
    """A delay that needs stored history: `taps` (delays, *shape) are `source`, `delays` earlier."""

    port: PortKey
    source: PortKey
    delays: np.ndarray
    taps: np.ndarray


class Wiring:
    """One view of a circuit. Signals are wired when first asked for.

    `added` holds expressions to add at ports, and `cut` the inputs that are held instead of wired.
    """

    def __init__(
        self,
        circuit: Circuit,
        slots: Slots,
        view: str,
        *,
        added: Mapping[PortKey, np.ndarray] | None = None,
        cut: Iterable[PortKey] = (),
        flow: "Wiring | None" = None,
    ) -> None:
        self.circuit, self.slots, self.graph, self.view = circuit, slots, slots.graph, view
        self.added, self.cut, self.flow = added or {}, set(cut), flow
        self.signals: dict[PortKey, np.ndarray] = {}
        self.memos: dict[str, dict[int, int]] = {}
        self.loops: list[Loop] = []
        self.lines: list[Line] = []
        self._fed_back: set[PortKey] = set()

    def signal(self, key: PortKey) -> np.ndarray:
        """Return a port or state as the rest of the diagram sees it."""
        self.resolve([key])
        if key in self.added and not isinstance(self.circuit.port(key), Input):
            return self.graph.each("add", self.signals[key], self.added[key])
        return self.signals[key]

    def result(self, path: str, method: str, name: Result) -> np.ndarray:
        """Return one result of a block's method."""
        kernel = self.circuit.kernels[path]
        needs = kernel.needs[method, name]
        self.resolve([(path, need) for need in needs])
        return self._instantiate(path, kernel.results[method][name], needs, self._memo(path))

    def resolve(self, keys: Iterable[PortKey]) -> None:
        """Wire these signals and all that they need."""
        stack = [key for key in keys if key not in self.signals]
        if not stack:
            return
        dependencies = nx.DiGraph()
        dependencies.add_nodes_from(stack)
        while stack:
            key = stack.pop()
            for need in self._needs(key):
                if need not in self.signals:
                    if need not in dependencies:
                        stack.append(need)
                    dependencies.add_edge(need, key)
        for group in in_order(dependencies):
            if late := [key for key in group if key[1].endswith(_LATE) and len(group) > 1]:
                self._fed_back.update(late)  # stored history breaks the cycle
                self.resolve(group)
            elif len(group) > 1 or dependencies.has_edge(group[0], group[0]):
                self._solve(group)
            else:
                self.signals[group[0]] = self._define(group[0])

    def _needs(self, key: PortKey) -> list[PortKey]:
        path, name = key
        kernel, interface = self.circuit.kernels.get(path), self.circuit.interfaces[path]
        port = interface.ports[name.removesuffix(_LATE)]
        if isinstance(port, Input):
            return [] if key in self.cut else self.circuit.netlist.sources.get(key, [])
        if kernel is None or (isinstance(port, Output) and "output" not in kernel.results):
            raise NotTracedYet
        if isinstance(port, Delayed):
            source = [(path, port.source)]
            if name.endswith(_LATE):
                return [] if key in self._fed_back else source
            direct = (port.by == 0).any() or (self.view == BEFORE and port.history is None)
            return source * bool(direct) + [(path, name + _LATE)] * bool(self.view == FLOW and port.by.any())
        if isinstance(port, Output):
            names = [] if self.view == FLOW and name in interface.held else kernel.needs["output", name]
        else:
            names = kernel.needs.get(("initial_state", name), []) if self.view == BEFORE else []
            names = [need for need in names if need not in interface.states]
        return [(path, need) for need in names]

    def _shape(self, key: PortKey) -> tuple[int, ...]:
        kernel = self.circuit.kernels.get(key[0])
        if kernel and key[1] in kernel.shapes:
            return kernel.shapes[key[1]]
        return self.circuit.shapes[key]

    def _solve(self, group: list[PortKey]) -> None:
        graph, paths = self.graph, {path for path, _ in group}
        clean = {path: dict(self._memo(path)) for path in paths}
        symbols = {key: graph.symbols(UNKNOWN, self._shape(key)) for key in group}
        self.signals |= symbols
        definitions = flat(self._define(key) for key in group)
        self.memos |= clean

        def guess_for(count: int) -> list[int]:
            if self.view != FLOW:
                return [ZERO] * count
            return self.slots.get(SlotKind.GUESS, "", str(len(self.slots.nodes)), (count,)).tolist()

        labels = [".".join(key) for key in group for _ in range(symbols[key].size)]
        solution, loops = solve_signals(
            graph, flat(symbols.values()), definitions, labels, guess_for, self.view != BEFORE
        )
        self.loops += loops
        solved = iter(solution)
        for key, nodes in symbols.items():
            self.signals[key] = as_nodes([next(solved) for _ in range(nodes.size)], nodes.shape)

    def ticking(self, path: str) -> int:
        return int(self.slots.get(SlotKind.TICK, path, "")) if self.view == TICK else ONE

    def _memo(self, path: str) -> dict[int, int]:
        """Return what a block's own symbols stand for, with the expressions already built on them."""
        if path not in self.memos:
            self.memos[path] = memo = self._fresh_memo(path, self.slots.time)
            kernel = self.circuit.kernels[path]
            if self.view == TICK and kernel.interface.clock and self._reads_time(path):
                memo[kernel.time] = self._tick_time(path)
        return self.memos[path]

    def _reads_time(self, path: str) -> bool:
        kernel = self.circuit.kernels[path]
        results = flat(
            nodes for method in ("output", "update") for nodes in kernel.results.get(method, {}).values()
        )
        return any(self.graph.supports(results, {kernel.time: 1}, LOCAL))

    def _tick_time(self, path: str) -> int:
        """Return the time as a block sees it at its tick: exactly offset + k period.

        The solver's own time may be a moment later, to be past a jump at the same instant.
        """
        graph = self.graph
        period, offset = (
            Symbol(graph, node) for node in self.slots.get(SlotKind.CLOCK, path, "", (2,)).tolist()
        )
        # Tied to the tick, so that the block's tests of the time are not taken for jumps between ticks.
        t: Any = Symbol(graph, graph.apply("where", self.ticking(path), self.slots.time, ZERO))
        nearest = offset + np.rint((t - offset) / period) * period
        close = np.abs(nearest - t) <= 4 * SAME_TIME * np.abs(t) + 1e-290
        return graph.apply("where", node_of(graph, close), node_of(graph, nearest), self.slots.time)

    def _fresh_memo(self, path: str, time: int) -> dict[int, int]:
        kernel = self.circuit.kernels[path]
        declares = hook(kernel.block, "jump_times")
        memo = {kernel.time: self.graph.apply("declared", time, data=path) if declares else time}
        if kernel.interface.clock:
            memo[kernel.gates["tick"]] = self.ticking(path)
        if "reset" in kernel.refusals:
            memo[kernel.gates["fired"]] = self.graph.total(
                flat(self.fired(path, e) for e in kernel.interface.events)
            )
        for name, nodes in kernel.parameters.items():
            free = nodes[nodes != 0].tolist()
            memo.update(
                zip(free, self.slots.get(SlotKind.PARAMETER, path, name, (len(free),)).tolist(), strict=True)
            )
        return memo

    def fired(self, path: str, event: str) -> np.ndarray:
        crossings = self.circuit.kernels[path].results.get("crossing")
        if crossings is None:
            raise NotTracedYet
        return self.slots.get(SlotKind.FIRED, path, event, crossings[event].shape)

    def _instantiate(
        self, path: str, template: np.ndarray, needs: list[str], memo: dict[int, int]
    ) -> np.ndarray:
        reads = self.circuit.kernels[path].reads
        for name in needs:
            if int(reads[name].flat[0]) not in memo:
                memo.update(
                    zip(reads[name].ravel().tolist(), self.signals[path, name].ravel().tolist(), strict=True)
                )
        return as_nodes(self.graph.substitute(template.ravel().tolist(), memo, LOCAL), template.shape)

    def _define(self, key: PortKey) -> np.ndarray:
        path, name = key
        interface, graph = self.circuit.interfaces[path], self.graph
        port = interface.ports[name.removesuffix(_LATE)]
        if isinstance(port, Input):
            return self._input(key, port)
        if isinstance(port, Delayed):
            return (
                self._late(path, name.removesuffix(_LATE), port)
                if name.endswith(_LATE)
                else self._delayed(key, port)
            )
        kernel, shape = self.circuit.kernels[path], self._shape(key)
        if isinstance(port, Random):
            held = self.slots.get(SlotKind.RANDOM, path, name, shape)
            if self.view != TICK:
                return held
            draw = graph.call(
                Normal(held.size), [int(self.slots.get(SlotKind.SEED, path, name)), self.ticking(path)]
            )
            return graph.each("where", self.ticking(path), as_nodes(draw, shape), held)
        if not isinstance(port, Output):
            return self._state(path, name)
        if name in interface.held and self.view == FLOW:
            return self.slots.get(SlotKind.HELD, path, name, shape)
        value = self._instantiate(
            path, kernel.results["output"][name], kernel.needs["output", name], self._memo(path)
        )
        if name in interface.held and self.view == TICK:
            return graph.each(
                "where", self.ticking(path), value, self.slots.get(SlotKind.HELD, path, name, shape)
            )
        return value

    def _input(self, key: PortKey, port: Input) -> np.ndarray:
        sources = self.circuit.netlist.sources.get(key, [])
        if key in self.cut:
            value = self.slots.get(SlotKind.CUT, *key, self._shape(key))
        elif sources:
            value = self.signal(sources[0])
            for source in sources[1:]:
                value = self.graph.each("add", value, self.signal(source))
        else:
            value = self.graph.constants(np.broadcast_to(port.default, self._shape(key)))
        if key[0] in self.circuit.kernels:
            if value.size != np.prod(self._shape(key)):
                raise NotTracedYet
            value = value.reshape(self._shape(key))
        return self.graph.each("add", value, self.added[key]) if key in self.added else value

    def stored(self, path: str, name: str) -> np.ndarray:
        """Return the slot of a state."""
        return self.slots.get(
            *state_slot(self.circuit.interfaces[path], path, name), self._shape((path, name))
        )

    def _state(self, path: str, name: str) -> np.ndarray:
        kernel, stored = self.circuit.kernels[path], self.stored(path, name)
        if self.view == TICK and name in kernel.results.get("update", ()):
            return self.graph.each(
                "where", self.ticking(path), self.slots.get(SlotKind.NEXT, path, name, stored.shape), stored
            )
        if self.view != BEFORE or name not in kernel.results.get("initial_state", ()):
            return stored
        memo = self._fresh_memo(path, self.slots.time)
        for state in kernel.interface.states:
            memo.update(zip(flat([kernel.reads[state]]), flat([self.stored(path, state)]), strict=True))
        value = self._instantiate(
            path, kernel.results["initial_state"][name], kernel.needs["initial_state", name], memo
        )
        return self.graph.each("where", self.slots.get(SlotKind.GIVEN, path, name), stored, value)

    def _delayed(self, key: PortKey, port: Delayed) -> np.ndarray:
        path, name = key
        rows = np.zeros((port.by.size, *self._shape((path, port.source))), np.int64)
        direct = (port.by.ravel() == 0) | (self.view == BEFORE and port.history is None)
        if direct.any():
            rows[direct] = self.signals[path, port.source]
        if self.view == BEFORE:
            for row in np.flatnonzero(~direct):
                rows[row] = self._history(path, name, port, self._earlier(path, name, port, row))
        elif not direct.all():
            (self.flow or self).resolve([(path, name + _LATE)])
            rows[~direct] = (self.flow or self).signals[path, name + _LATE]
        return rows.reshape(self._shape(key))

    def _earlier(self, path: str, name: str, port: Delayed, row: int | np.integer) -> int:
        return self.graph.subtract(
            self.slots.time, int(self.slots.get(SlotKind.DELAY, path, name, port.by.shape).flat[row])
        )

    def _history(self, path: str, name: str, port: Delayed, time: int) -> np.ndarray:
        if not callable(port.history):
            return self.slots.get(SlotKind.HISTORY, path, name, self._shape((path, port.source)))
        template = self.circuit.kernels[path].results[f"history {name}"][name]
        return self._instantiate(path, template, [], self._fresh_memo(path, time))

    def _late(self, path: str, name: str, port: Delayed) -> np.ndarray:
        graph, source, rows = self.graph, (path, port.source), np.flatnonzero(port.by)
        shape, origin = self._shape(source), int(self.slots.get(*ORIGIN))
        nodes = None if (path, name + _LATE) in self._fed_back else self.signals[source].ravel().tolist()
        times = [self._earlier(path, name, port, row) for row in rows]
        if nodes is not None and not any(
            graph.depends[node] & ~(TIME | PARAMETER | OPAQUE) for node in nodes
        ):
            # A known function of time needs no history: it is simply evaluated earlier.
            shifts = [{self.slots.time: graph.apply("not_before", time, origin)} for time in times]
            taps = as_nodes(
                [node for shift in shifts for node in graph.substitute(nodes, shift, TIME)], (-1, *shape)
            )
        else:
            taps = self.slots.get(SlotKind.TAP, path, name, (len(rows), *shape))
            delays = self.slots.get(SlotKind.DELAY, path, name, port.by.shape).ravel()[rows]
            self.lines.append(Line((path, name), source, delays, taps))
        return np.array(
            [
                graph.each(
                    "where", graph.apply("less", time, origin), self._history(path, name, port, time), tap
                )
                for time, tap in zip(times, taps, strict=True)
            ]
        )
