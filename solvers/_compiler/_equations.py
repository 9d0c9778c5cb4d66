"""The flat equations of a diagram, and where their symbols lie in a run's arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Event
from ...core._errors import UnknownNameError, suggest
from ...core._netlist import PortKey
from .._expressions._derivatives import tangents
from .._expressions._graph import DELAYED, HELD, ONE, OPAQUE, STATE, TIME, flat
from .._expressions._switches import Switch, distinct, switches
from ._circuit import ORIGIN, SLOT_KINDS, Circuit, SlotKey, Slots, state_slot
from ._interface import state_of
from ._timetable import Timetable
from ._wiring import BEFORE, FLOW, TICK, Wiring

_HELD_KINDS = ("discrete", "next", "held", "random", "guess")


@dataclass
class Guard:
    """A value that the solver watches: a block's event, or a comparison found in its code."""

    node: int
    label: str
    event: Event | None = None
    switch: Switch | None = None


class Equations:
    """x' = rhs(t, x, memory), with what happens at ticks and events, and every signal.

    `added` and `cut` change the wiring for linearization. New nodes go into the graph of `slots`.
    """

    def __init__(
        self,
        circuit: Circuit,
        slots: Slots,
        added: Mapping[PortKey, np.ndarray] | None = None,
        cut: Iterable[PortKey] = (),
    ) -> None:
        self.circuit, self.slots, self.graph, self.time = circuit, slots, slots.graph, slots.time
        slots.get(*ORIGIN)
        flow = Wiring(circuit, slots, FLOW, added=added, cut=cut)
        tick = Wiring(circuit, slots, TICK, added=added, cut=cut, flow=flow)
        ports = [(path, name) for path, kernel in circuit.kernels.items() for name in kernel.shapes]
        ports += [
            (path, name) for path, interface in circuit.interfaces.items() for name in interface.outputs
        ]
        flow.resolve(ports)
        self.signals = {key: flow.signal(key) for key in ports}
        self.states = [(path, name) for path, face in circuit.interfaces.items() for name in face.continuous]
        self.rhs = flat(flow.result(path, "derivative", name) for path, name in self.states)
        self.clocked = [path for path, interface in circuit.interfaces.items() if interface.clock]
        self.lines = flow.lines
        self.channels = flat(flow.signal(line.source) for line in self.lines)
        self.guards = self._events(flow)
        self.event_count = len(self.guards)
        self.at_tick = self._ticks(tick)
        self.at_event = self._resets(flow)
        self.loops, self.tick_loops = flow.loops, tick.loops
        self.loop_solutions = [node for loop in flow.loops if loop.guess for node in loop.solution]
        self.at_start = self._before(Wiring(circuit, slots, BEFORE, cut=cut))
        self._lay_out(flow)
        self.read_at_start = self._places_read(flat(self.at_start.values()))
        self.last_start: tuple[Any, dict[SlotKey, np.ndarray]] = None, {}
        guard_nodes = [guard.node for guard in self.guards]
        self.slopes = tangents(
            self.graph, guard_nodes, {self.time: ONE, **dict(zip(self.x, self.rhs, strict=True))}
        )
        driving = self.rhs + self.channels + guard_nodes
        self.guards += self._watched(flow, driving)
        self.timetable = Timetable(
            self.graph, self.time, driving + self.tick + self.reset + flat(self.signals.values())
        )

    def _events(self, flow: Wiring) -> list[Guard]:
        return [
            Guard(node, f"{path}.{name}", event)
            for path, interface in self.circuit.interfaces.items()
            for name, event in interface.events.items()
            for node in flat([flow.result(path, "crossing", name)])
        ]

    def _ticks(self, tick: Wiring) -> dict[SlotKey, np.ndarray]:
        """Return the value of each slot after a tick."""
        after: dict[SlotKey, np.ndarray] = {}
        for path in self.clocked:
            kernel, ticking = self.circuit.kernels[path], tick.ticking(path)
            for kind, names in (("held", kernel.interface.held), ("random", kernel.interface.randoms)):
                tick.resolve((path, name) for name in names)
                after |= {(kind, path, name): tick.signals[path, name] for name in names}
            for name in kernel.results.get("update", ()):
                tick.resolve([(path, name)])
                after["discrete", path, name] = tick.signals[path, name]
                waiting = self.slots.get("next", path, name)
                after["next", path, name] = self.graph.each(
                    "where", ticking, tick.result(path, "update", name), waiting
                )
        return after

    def _resets(self, flow: Wiring) -> dict[SlotKey, np.ndarray]:
        """Return the value of each slot after events. Of two that set one state, the later declared wins."""
        after: dict[SlotKey, np.ndarray] = {}
        for path, kernel in self.circuit.kernels.items():
            for name in kernel.interface.names_of("reset"):
                if name not in kernel.results.get("reset", ()):
                    continue
                state, value = state_of(name), flow.result(path, "reset", name)
                fired: Any = flow.fired(path, name.rpartition(" ")[0])
                fired = fired if fired.shape == value.shape else self.graph.total(flat([fired]))
                if (
                    "reset" in kernel.refusals
                ):  # Python returns every state; those it left alone must not count
                    same = self.graph.each("equal", value, flow.stored(path, state))
                    fired = self.graph.each("multiply", fired, self.graph.each("subtract", ONE, same))
                for key in (state_slot(kernel.interface, path, state), ("next", path, state)):
                    if key in self.slots.nodes:
                        after[key] = self.graph.each(
                            "where", fired, value, after.get(key, self.slots.nodes[key])
                        )
        return after

    def _before(self, before: Wiring) -> dict[SlotKey, np.ndarray]:
        """Return the slots whose first values come from the signals just before the start."""
        wanted: dict[SlotKey, PortKey] = {}
        for path, kernel in self.circuit.kernels.items():
            interface = kernel.interface
            for name in kernel.results.get("initial_state", ()):
                wanted[state_slot(interface, path, name)] = path, name
            wanted |= {("held", path, name): (path, name) for name in interface.held}
            for name, port in interface.delayed.items():
                if port.history is None and port.by.any():
                    wanted["history", path, name] = path, port.source
        before.resolve(wanted.values())
        return {key: before.signals[port] for key, port in wanted.items()}

    def _lay_out(self, flow: Wiring) -> None:
        """Give each slot its place. The state vector and the memory are numbered as one array."""
        nodes = self.slots.nodes
        by_kind: dict[str, list[SlotKey]] = {kind: [] for kind in SLOT_KINDS}
        for path, interface in self.circuit.interfaces.items():
            for name in interface.events:
                flow.fired(path, name)
        for key in nodes:
            by_kind[key[0]].append(key)
        by_kind["state"] = [("state", *key) for key in self.states]
        by_kind["tick"] = [("tick", path, "") for path in self.clocked]
        by_kind["tap"] = [("tap", *line.port) for line in self.lines]
        by_kind["fired"] = [
            ("fired", path, name) for path, face in self.circuit.interfaces.items() for name in face.events
        ]
        self.places: dict[SlotKey, slice] = {}
        self.starts: dict[str, int] = {}
        self.symbols: list[int] = []
        for kind, keys in by_kind.items():
            self.starts[kind] = len(self.symbols)
            for key in keys:
                self.places[key] = slice(len(self.symbols), len(self.symbols) + nodes[key].size)
                self.symbols += nodes[key].ravel().tolist()
        self.place_of = {symbol: place for place, symbol in enumerate(self.symbols)}
        self.n = self.starts["discrete"]
        self.x, self.memory = self.symbols[: self.n], self.symbols[self.n :]
        held = [key for kind in _HELD_KINDS for key in by_kind[kind]]
        self.tick = flat(self.at_tick.get(key, nodes[key]) for key in held) if self.clocked else []
        self.reset = (
            flat(self.at_event.get(key, nodes[key]) for key in by_kind["state"] + held)
            if self.at_event
            else []
        )

    def _watched(self, flow: Wiring, driving: list[int]) -> list[Guard]:
        """Return guards for the jumps in the equations whose times are not known in advance."""
        depends = self.graph.depends
        moving = [
            node
            for node in self.graph.ancestors(driving, through=STATE | DELAYED | TIME)
            if depends[node] & (STATE | DELAYED | HELD | OPAQUE)
        ]
        found = distinct(switch for switch in switches(self.graph, moving) if switch.jumps)
        owners: dict[int, str] = {}
        for path, memo in flow.memos.items() if found else ():
            owners |= {node: path for template, node in memo.items() if self.graph.nodes[template][1]}
        return [
            Guard(switch.argument, owners.get(switch.node, "an algebraic loop"), switch=switch)
            for switch in found
        ]

    def _places_read(self, roots: list[int]) -> np.ndarray | None:
        """Return where the numbers lie that fix some expressions, or None if Python code has a say."""
        if any(self.graph.depends[root] & OPAQUE for root in roots):
            return None
        return np.array([self.place_of[n] for n in self.graph.ancestors(roots) if n in self.place_of], int)

    def point(self, t: float, numbers: np.ndarray) -> dict[int, Any]:
        """Return the value of each symbol, from the state vector and memory as one array."""
        return {self.time: np.float64(t), **dict(zip(self.symbols, numbers, strict=False))}

    def find_state(self, name: str) -> PortKey:
        """Return the state that a name stands for: itself, a block's only one, or an output's own."""
        interfaces = self.circuit.interfaces
        if name in interfaces and len(interfaces[name].states) == 1:
            return name, next(iter(interfaces[name].states))
        path, port = self.circuit.find(name)[0]
        for state in interfaces[path].states:
            if state == port or (
                port in interfaces[path].outputs
                and np.array_equal(self.signals[path, state], self.signals[path, port])
            ):
                return path, state
        known = suggest(port, interfaces[path].states, prefix=f"{path}.")
        raise UnknownNameError(f"{name} is not a state, so it cannot be given a value. {known}")

    def state_label(self, index: int) -> str:
        """Return the name of one element of the state vector."""
        key = next(key for key in self.states if index < self.places["state", *key].stop)
        return element_names(".".join(key), self.signals[key].shape)[index - self.places["state", *key].start]


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}[{','.join(map(str, index))}]" if shape else name for index in np.ndindex(shape)]
