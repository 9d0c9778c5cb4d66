"""A model's equations with inputs added and wires cut, and their derivatives as expressions."""

from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...core import DiagramError, Input, ParameterError
from ...core._netlist import PortKey
from .._compiler._assembly import assemble
from .._compiler._compiled import CompiledModel
from .._compiler._equations import Equations, element_names
from .._compiler._names import Pick, listing, pick, pick_with_angles, signal_labels
from .._compiler._slots import ORIGIN, Slot, SlotKind, Slots
from .._expressions._derivatives import tangents
from .._expressions._graph import PROBE, ZERO, flat
from ._limits import Limits
from ._paths import Paths, Variable, find_paths
from ._point import Point, draws
from ._tape import Tape

_KEPT = 16
_cache: WeakKeyDictionary[CompiledModel, OrderedDict["Request", "Rewired"]] = WeakKeyDictionary()
_lock = Lock()


@dataclass(frozen=True)
class Request:
    """What a linear model is asked for.

    `loop` is a wire to break, in place of inputs and outputs. `noise` is a block whose random draws are
    the inputs.
    """

    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    open: tuple[str, ...] = ()
    loop: str | None = None
    noise: str | None = None


def rewired(model: CompiledModel, request: Request) -> "Rewired":
    """Return the rewired equations. The latest few of each model are kept."""
    with _lock:
        kept = _cache.setdefault(model, OrderedDict())
        kept[request] = found = kept.pop(request, None) or Rewired(model.equations, request)
        if len(kept) > _KEPT:
            kept.popitem(last=False)
        return found


class Rewired:
    """Everything about a linear model that does not depend on the operating point."""

    def __init__(self, closed: Equations, request: Request) -> None:
        self.closed, self.graph = closed, closed.graph.copy()
        inputs = [pick_with_angles(closed, name, "input") for name in request.inputs]
        outputs = [pick_with_angles(closed, name, "output") for name in request.outputs]
        cuts = [self._cut(name) for name in request.open]
        if request.loop is not None:
            inputs = outputs = [self._loop(request.loop, cuts)]
            cuts += inputs
        self.input_labels = signal_labels("inputs", inputs)
        self.output_labels = signal_labels("outputs", outputs)
        self._added: dict[PortKey, np.ndarray] = {}
        self._probes: list[int] = []
        self._references: dict[int, int] = {}  # symbols that stay at the value of a closed equations' node
        self.inputs = [symbol for picked in inputs for symbol in self._input(picked)]
        opened: dict[PortKey, set[int]] = {}
        for picked in cuts:
            for key in picked.keys:
                opened.setdefault(key, set()).update(picked.elements)
        # A probe at each cut keeps the delays after it from being taken for functions of time.
        self._stubs = {key: self._probe((key,), tuple(range(closed.signals[key].size))) for key in opened}
        self.equations = equations = assemble(closed.circuit, Slots(self.graph), self._added, opened)
        if request.loop is None:
            self.outputs = [node for picked in outputs for node in self._output(picked)]
        else:  # feedback is negative by convention
            arriving = self._arriving(inputs[0].keys[0])
            self.outputs = [self.graph.negative(arriving[k]) for k in inputs[0].elements]
        randoms = [key for key in equations.at_tick if key[:2] == (SlotKind.RANDOM, request.noise)]
        for port in randoms:
            self.inputs += (drawn := draws(equations, port))
            self.input_labels += [port.name] * len(drawn)
        self.variables = self._variables(opened, randoms)
        symbols = [variable.symbol for variable in self.variables] + self.inputs
        self.roots = [variable.driver for variable in self.variables] + self.outputs
        self.directions = self.graph.symbols(PROBE, len(symbols)).tolist()
        self.changes = tangents(self.graph, self.roots, dict(zip(symbols, self.directions, strict=True)))
        self.paths: Paths = find_paths(
            self.graph, self.variables, self.changes, self.directions, len(self.inputs)
        )
        self.tapes: dict[
            tuple[tuple[int, ...], int], tuple[Tape, Tape]
        ] = {}  # of some rows' values and slopes
        self._elapsed = self._history_tests()
        self.limits = Limits(equations, self.upstream(self.roots[: equations.n] + self.outputs))

    def _cut(self, name: str) -> Pick:
        picked = pick(self.closed, name, "input")
        if not isinstance(self.closed.circuit.port(picked.keys[0]), Input):
            ends = listing(map(self.closed.circuit.netlist.input_name, self._readers(picked.keys[0])))
            raise DiagramError(
                f"{name} is an output, and open takes the input port at the end of a wire"
                + (f": {ends}." if ends else ". Nothing is wired to it.")
            )
        return picked

    def _readers(self, source: PortKey) -> list[PortKey]:
        return [key for key, sources in self.closed.circuit.netlist.sources.items() if source in sources]

    def _loop(self, name: str, cuts: list[Pick]) -> Pick:
        """Return the input ports at which to break a wire that is named by either end."""
        picked, circuit = pick(self.closed, name, "input"), self.closed.circuit
        keys = list(picked.keys)
        if not isinstance(circuit.port(keys[0]), Input):
            keys = self._readers(keys[0])
        free = [
            key
            for key in keys
            if not any(key in cut.keys and set(cut.elements) & set(picked.elements) for cut in cuts)
        ]
        if keys and not free:
            raise ParameterError(f"The loop is broken at {name} already. Leave it out of open.")
        feeds = {tuple(circuit.netlist.sources.get(key, ())) for key in free}
        if not any(feeds):
            raise DiagramError(f"No wire is connected to {name}, so there is no loop to break there.")
        if len(feeds) > 1:
            raise DiagramError(f"{name} joins other wires. Name one of {listing(map('.'.join, free))}.")
        return Pick(tuple(free), picked.elements, picked.labels)

    def _input(self, picked: Pick) -> list[int]:
        if not picked.angles:
            return self._probe(picked.keys, picked.elements)
        graph, symbols = self.graph, self.graph.symbols(PROBE, len(picked.elements)).tolist()
        for key in picked.keys:
            for symbol, axis in zip(symbols, self._turns(key)[list(picked.elements)], strict=True):
                turn = graph.each("multiply", axis, graph.multiply(graph.constant(0.5), symbol))
                self._added[key] = graph.each("add", self._added.get(key, ZERO), turn)
        self._probes += symbols
        return symbols

    def _output(self, picked: Pick) -> list[int]:
        graph, signal = self.graph, self.equations.signals[picked.keys[0]]
        if not picked.angles:
            return [int(signal.flat[k]) for k in picked.elements]

        def dot(a: np.ndarray, b: np.ndarray) -> int:
            return graph.total(graph.each("multiply", a, b).tolist())

        return [
            graph.apply("divide", graph.multiply(graph.constant(2.0), dot(axis, signal)), dot(axis, axis))
            for axis in self._turns(picked.keys[0])[list(picked.elements)]
        ]

    def _turns(self, key: PortKey) -> np.ndarray:
        """Return as rows q ⊗ i, q ⊗ j and q ⊗ k, for a quaternion's value q at the operating point."""
        w, x, y, z = symbols = self.graph.symbols(PROBE, 4).tolist()
        self._references |= zip(symbols, flat([self.closed.signals[key]]), strict=True)
        minus = self.graph.negative
        return np.array([[minus(x), w, z, minus(y)], [minus(y), minus(z), w, x], [minus(z), y, minus(x), w]])

    def _probe(self, keys: tuple[PortKey, ...], elements: tuple[int, ...]) -> list[int]:
        symbols = self.graph.symbols(PROBE, len(elements)).tolist()
        for key in keys:
            nodes = np.zeros(self.closed.signals[key].shape, np.int64)
            nodes.flat[list(elements)] = symbols
            self._added[key] = self.graph.each("add", self._added.get(key, ZERO), nodes)
        self._probes += symbols
        return symbols

    def _arriving(self, key: PortKey) -> list[int]:
        """Return what the wire into a cut port carries."""
        sources = [
            flat([self.equations.signals[s]]) for s in self.closed.circuit.netlist.sources.get(key, ())
        ]
        return [self.graph.total(source[k] for source in sources) for k in range(len(self._stubs[key]))]

    def _variables(self, opened: dict[PortKey, set[int]], randoms: list[Slot]) -> list[Variable]:
        equations, slots = self.equations, self.equations.slots.nodes
        drivers: dict[Slot, list[int]] = {
            Slot(SlotKind.STATE, *key): equations.rhs[equations.places[Slot(SlotKind.STATE, *key)]]
            for key in equations.states
        }
        drivers |= {
            key: flat([nodes])
            for key, nodes in equations.at_tick.items()
            if key.kind != SlotKind.RANDOM or key in randoms
        }
        found = []
        for key, nodes in drivers.items():
            labels = element_names(
                f"{key.path}.{key.name}" + ".held" * (key.kind == SlotKind.DISCRETE), slots[key].shape
            )
            found += [
                Variable(key.kind, key.path, *each)
                for each in zip(labels, flat([slots[key]]), nodes, strict=True)
            ]
        for line in equations.lines:
            (path, name), source = line.port, equations.signals[line.source]
            rows = np.flatnonzero(equations.circuit.interfaces[path].delayed[name].by).tolist()
            for row, taps in zip(rows, line.taps, strict=True):
                labels = element_names(f"{path}.{name}" + f"[{row}]" * (len(rows) > 1), source.shape)
                found += [
                    Variable(SlotKind.TAP, path, *each, (name, row))
                    for each in zip(labels, flat([np.asarray(taps)]), flat([source]), strict=True)
                ]
        for port, elements in opened.items():
            labels = element_names(".".join(port), self.closed.signals[port].shape)
            ends = enumerate(zip(labels, self._stubs[port], self._arriving(port), strict=True))
            found += [Variable("rejoined", port[0], *each) for k, each in ends if k not in elements]
        return found

    def _history_tests(self) -> list[int]:
        """Return the conditions under which delays read their declared history, which has no slope."""
        graph, slots = self.graph, self.equations.slots
        return [
            graph.apply("less", graph.subtract(slots.time, delay), int(slots.nodes[ORIGIN]))
            for line in self.equations.lines
            for delay in flat([line.delays])
        ]

    def upstream(self, roots: list[int]) -> set[int]:
        """Return the nodes that the roots depend on, now or through any variable's past."""
        drivers = {variable.symbol: variable.driver for variable in self.variables}
        seen: set[int] = set()
        while roots:
            reached = self.graph.ancestors(roots, seen)
            seen.update(reached)
            roots = [drivers[node] for node in reached if node in drivers]
        return seen

    @cached_property
    def shaping(self) -> set[str]:
        """The variables whose motion changes the linear model, by label. A linear diagram has none."""
        rows = [*self.paths.kept, *range(len(self.variables), len(self.roots))]
        nodes = self.upstream([self.changes[row] for row in rows])
        return {variable.label for variable in self.variables if variable.symbol in nodes}

    @cached_property
    def _sources(self) -> dict[int, int]:
        """For each symbol that only these equations have, the closed equations' node with its value."""
        closed, equations = self.closed, self.equations
        pairs = [
            (equations.slots.nodes[Slot(SlotKind.CUT, *key)], closed.signals[key]) for key in self._stubs
        ]
        for line in equations.lines:
            by = closed.circuit.interfaces[line.port[0]].delayed[line.port[1]].by.ravel()
            pairs.append((line.taps, closed.signals[line.port].reshape(len(by), -1)[by != 0]))
        sources = dict(zip(flat(a for a, _ in pairs), flat(b for _, b in pairs), strict=True))
        # Newton's method must find the same root of a loop as at the operating point.
        guesses = {
            node: guess
            for loop in equations.loops
            if loop.guess
            for node, guess in zip(loop.solution, loop.guess, strict=True)
        }
        for key, nodes in equations.signals.items() if guesses else ():
            added = np.broadcast_to(self._added.get(key, ZERO), nodes.shape)
            for node, extra, same in zip(nodes.flat, added.flat, closed.signals[key].flat, strict=True):
                parts = self.graph.nodes[node][1] if extra and self.graph.nodes[node][0] == "add" else ()
                for solution in guesses.keys() & {node, *parts}:
                    sources[guesses[solution]] = int(same)
        return sources | self._references

    def known(self, point: Point) -> dict[int, Any]:
        """Return the value of every symbol at an operating point of the closed equations."""
        equations, numbers = self.equations, np.zeros(len(self.equations.symbols))
        for key, place in equations.places.items():
            if key.kind != SlotKind.GUESS and key in self.closed.places:
                numbers[place] = point.case.numbers[self.closed.places[key]]
        known = equations.point(point.time, numbers)
        known |= dict.fromkeys(self._probes + self._elapsed, np.float64(0))
        if self._sources:
            known |= dict(zip(self._sources, point.values(list(self._sources.values())), strict=True))
        return known
