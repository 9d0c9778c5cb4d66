"""What is exported: a diagram's equations, with its exposed ports as inputs and outputs."""

from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core import (
    Array,
    Block,
    Diagram,
    DiagramError,
    Input,
    ParameterError,
    Port,
    Signals,
    State,
    UnknownNameError,
    structural,
    suggest_names,
)
from ...core._naming import declared_ports
from ...core._netlist import netlist_of
from .._compiler._compiled import CompiledModel
from .._compiler._model import Model, compiled
from .._compiler._slots import ORIGIN, Slot, SlotKind
from .._expressions._graph import PARAMETER, ZERO, flat
from ._parameters import Parameter, find_parameters

EVERY_KIND = -1  # of dependence
_POLYNOMIAL = {"constant", "symbol", "add", "subtract", "multiply", "negative", "sum", "where"}
_POLYNOMIAL |= {"minimum", "maximum", "less", "less_equal", "equal", "absolute"}


class Signal(NamedTuple):
    """An exposed port."""

    name: str
    nodes: np.ndarray
    unit: str


class _Inlet(Block):
    """Feeds an exposed input. As a state, it is known to vary and to need no other signal."""

    start: Array = structural()

    def ports(self) -> Mapping[str, Port]:
        return {"value": State(self.start)}

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return np.zeros(np.shape(self.start))


def diagram_of(system: Diagram | Model) -> Diagram:
    """Return a copy of a diagram, or of the one behind a model."""
    return (
        system if isinstance(system, Diagram) else compiled(system).equations.circuit.netlist.diagram
    ).copy()


class Subject:
    """The equations of a diagram whose exposed inputs are free. New nodes go into `graph`, a copy."""

    def __init__(self, system: Diagram | Model, shapes: Mapping[str, Any] | None) -> None:
        self.diagram = diagram = diagram_of(system)
        exposed = diagram._level().exposed
        for name, port in exposed.items():
            if port.role in ("root", "mount"):
                raise DiagramError(
                    f"{name} is a mechanical port, which cannot be exported. Expose signals instead."
                )
        inlets = _add_inlets(diagram, [name for name in exposed if exposed[name].role == "input"], shapes)
        self.model = model = CompiledModel(netlist_of(diagram))
        self.equations = equations = model.equations
        self.graph, self.time = equations.graph.copy(), equations.time
        for path, kernel in equations.circuit.kernels.items():
            for refusal in kernel.refusals.values():
                raise DiagramError(
                    f"{path} cannot be exported, since it runs as Python{refusal.reason}. "
                    "Write it in plain NumPy, or leave it out."
                )

        def signal(name: str, port: str) -> Signal:
            return Signal(name, equations.signals[equations.circuit.find(port)[0]], model.unit(name))

        self.inputs = [signal(name, f"{inlet}.value") for name, inlet in inlets.items()]
        self.outputs = [signal(name, name) for name in exposed if name not in inlets]
        self.u = flat(port.nodes for port in self.inputs)
        self.rates = {x: rate for x, rate in zip(equations.x, equations.rhs, strict=True) if x not in self.u}
        self.origin = int(equations.slots.nodes[ORIGIN])
        self.inlets = set(inlets.values())
        self.parameters: list[Parameter] = find_parameters(model, self.inlets)
        self._known: dict[int, int] = {}
        self.symbols: dict[str, np.ndarray] = {}  # of the parameters that stay settable
        self.first: dict[int, int] = {}  # what each symbol holds before `at_start` is applied

    def slots(self, *kinds: SlotKind) -> dict[Slot, np.ndarray]:
        """Return the symbols of the slots of some kinds, in the order of the kinds."""
        nodes = self.equations.slots.nodes
        return {
            slot: nodes[slot]
            for kind in kinds
            for slot in self.equations.places
            if slot.kind == kind and slot.path not in self.inlets and nodes[slot].size
        }

    def number(self, symbol: int) -> float:
        return float(self.model.case.numbers[self.equations.place_of[symbol]])

    def fix(self, fixed: Container[str] = ()) -> None:
        """Give symbols to the parameters, but for those named. All other numbers become constants."""
        equations, graph = self.equations, self.graph
        self.parameters = [each for each in self.parameters if each.name not in fixed]
        self.first = {symbol: graph.constant(self.number(symbol)) for symbol in equations.symbols}
        for each in self.parameters:
            symbols = self.symbols[each.name] = graph.symbols(PARAMETER, each.value.shape)
            self.first |= {equations.symbols[place]: int(symbols.flat[k]) for place, k in each.places.items()}
        varying = {self.origin, *flat(equations.slots.nodes[slot] for slot in equations.at_start)}
        self._known = {
            symbol: node
            for symbol, node in self.first.items()
            if graph.depends[symbol] == PARAMETER and symbol not in varying
        }

    def bound(self, nodes: Iterable[int]) -> list[int]:
        """Return expressions in terms of the settable parameters and of constants."""
        return self.graph.substitute(list(nodes), self._known, PARAMETER)

    def by_symbol(self, values: Mapping[Slot, np.ndarray]) -> dict[int, int]:
        """Return the bound value of each symbol of some slots."""
        slots = self.equations.slots.nodes
        values = {slot: np.broadcast_to(nodes, slots[slot].shape) for slot, nodes in values.items()}
        return dict(zip(flat(slots[slot] for slot in values), self.bound(flat(values.values())), strict=True))

    def at_start(self) -> dict[int, int]:
        """Return the first values that come from the signals just before the start."""
        graph, equations = self.graph, self.equations
        values = self.by_symbol(equations.at_start)
        for symbol in flat(self.slots(SlotKind.HELD).values()):
            value = values[symbol]
            if any(graph.nodes[node][0] not in _POLYNOMIAL for node in graph.ancestors([value])):
                values[symbol] = graph.apply("where", graph.apply("equal", value, value), value, ZERO)
        return values | {waiting: values[state] for waiting, state in self.waiting() if state in values}

    def waiting(self) -> list[tuple[int, int]]:
        """Return the symbol of each next value, with that of its discrete state."""
        slots = self.slots(SlotKind.NEXT)
        states = [self.equations.slots.nodes[Slot(SlotKind.DISCRETE, *slot[1:])] for slot in slots]
        return list(zip(flat(slots.values()), flat(states), strict=True))

    def guesses(self) -> dict[int, int]:
        """Return the solution that each nonlinear loop starts its next search from."""
        symbols = [symbol for loop in self.equations.loops for symbol in loop.guess or ()]
        return dict(zip(symbols, self.bound(self.equations.loop_solutions), strict=True))

    def clocks(self) -> dict[tuple[float, float], list[int]]:
        """Return the tick symbols of the blocks that share each period and offset."""
        found: dict[tuple[float, float], list[int]] = {}
        for slot, symbol in self.slots(SlotKind.TICK).items():
            clock = self.model.case.interfaces[slot.path].clock
            assert clock is not None
            found.setdefault((clock.period, clock.offset), []).append(int(symbol))
        return dict(sorted(found.items()))

    def is_armed(self, label: str) -> bool:
        """Return whether an event that starts at zero fires on leaving it, as one that resets motion does."""
        path = label.rpartition(".")[0]
        return any(slot[:2] == (SlotKind.STATE, path) for slot in self.equations.at_event)


def _add_inlets(diagram: Diagram, names: list[str], shapes: Mapping[str, Any] | None) -> dict[str, str]:
    """Wire a new block to each exposed input, and return the blocks' names."""
    if not isinstance(shapes, Mapping | None):
        raise ParameterError(f'shapes must be a dict such as {{"rate": 3}}, not {shapes!r}.')
    for name in (shapes or {}).keys() - set(names):
        raise UnknownNameError(f"{name} is not an exposed input. {suggest_names(name, names)}")
    level, inlets = diagram._level(), {}
    for name in names:
        inlet = f"input {name}"
        while inlet in diagram or inlet in level.exposed:
            inlet += "_"
        start = _start_value(diagram, level.exposed[name].paths, (shapes or {}).get(name))
        diagram.add(inlet, _Inlet(start))
        try:
            diagram.connect(inlet, name)
        except DiagramError:
            raise DiagramError(
                f"The exposed input {name} is also wired inside {diagram.name}, so it cannot be set from "
                "outside. Disconnect it, or expose the output that feeds it."
            ) from None
        inlets[name] = inlet
    return inlets


def _start_value(diagram: Diagram, paths: list[str], shape: Any) -> np.ndarray:
    """Return an input's default, in the shape that is given, declared or else implied by a state."""
    shapes, start = [Input(shape).shape], np.zeros(())
    for path in paths:
        owner, _, name = path.rpartition(".")
        block = diagram[owner]
        ports = declared_ports(block) if isinstance(block, Block) else {}
        if isinstance(port := ports.get(name), Input):
            shapes.append(port.shape)
            shapes += [
                p.initial.shape or None for p in ports.values() if isinstance(p, State) and p.like == name
            ]
            if port.default is not None or port.quaternion:
                start = np.eye(4)[0] if port.default is None else port.default
    found: Any = next((each for each in shapes if each is not None), start.shape)
    return np.broadcast_to(start if start.shape in ((), found) else 0.0, found).copy()
