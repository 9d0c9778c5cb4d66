"""Build the equations of a traced diagram."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...core._netlist import PortKey
from .._expressions._bumps import centres
from .._expressions._derivatives import tangents
from .._expressions._graph import DELAYED, HELD, ONE, OPAQUE, STATE, TIME, Graph, flat
from .._expressions._switches import AT_ZERO, Switch, distinct, switches
from ._circuit import Circuit, state_slot
from ._equations import Equations, Guard
from ._interface import Reset
from ._slots import HELD_KINDS, ORIGIN, Slot, SlotKind, Slots
from ._timetable import Timetable
from ._wiring import BEFORE, FLOW, TICK, Wiring

_SWITCHING = {"less", "less_equal", "minimum", "maximum", "absolute", "floor", "rint", "call"}


def assemble(
    circuit: Circuit,
    slots: Slots,
    added: Mapping[PortKey, np.ndarray] | None = None,
    cut: Iterable[PortKey] = (),
) -> Equations:
    """Return the equations. `added` and `cut` change the wiring; new nodes go into the graph of `slots`."""
    graph, interfaces = slots.graph, circuit.interfaces

    # Wire. Asking for a signal makes the slots, lines and loops that it needs.
    slots.get(*ORIGIN)
    flow = Wiring(circuit, slots, FLOW, added=added, cut=cut)
    tick = Wiring(circuit, slots, TICK, added=added, cut=cut, flow=flow)
    signals = _signals(flow)
    states = [(path, name) for path, interface in interfaces.items() for name in interface.continuous]
    rhs = flat(flow.result(path, "derivative", name) for path, name in states)
    clocked = [path for path, interface in interfaces.items() if interface.clock]
    channels = flat(flow.signal(line.source) for line in flow.lines)
    events = _events(flow)
    at_tick, at_event = _ticks(tick, clocked), _resets(flow)
    at_start = _before(Wiring(circuit, slots, BEFORE, cut=cut))

    # Lay out, now that every slot exists.
    ordered = _ordered_slots(flow, states, clocked)
    symbols, places, starts = lay_out(slots, ordered)
    place_of, n = {symbol: place for place, symbol in enumerate(symbols)}, starts[SlotKind.DISCRETE]
    held = [slot for kind in HELD_KINDS for slot in ordered[kind]]
    after_tick = flat(at_tick.get(slot, slots.nodes[slot]) for slot in held) if clocked else []
    resettable = ordered[SlotKind.STATE] + held if at_event else []
    after_event = flat(at_event.get(slot, slots.nodes[slot]) for slot in resettable)
    first = flat(at_start.values())
    read_at_start = np.array([place_of[node] for node in graph.ancestors(first) if node in place_of], int)

    # Find what the solver must watch.
    crossings = [event.node for event in events]
    slopes = tangents(graph, crossings, {slots.time: ONE, **dict(zip(symbols[:n], rhs, strict=True))})
    driving = rhs + channels + crossings
    owners = {
        node: path
        for path, memo in flow.memos.items()
        for own, node in memo.items()
        if graph.nodes[own][0] in _SWITCHING
    }
    guards = events + watched(graph, rhs, channels + crossings, owners, "an algebraic loop")
    timetable = Timetable(graph, slots.time, driving + after_tick + after_event + flat(signals.values()))

    return Equations(
        circuit=circuit,
        slots=slots,
        graph=graph,
        time=slots.time,
        signals=signals,
        symbols=symbols,
        places=places,
        starts=starts,
        place_of=place_of,
        n=n,
        x=symbols[:n],
        memory=symbols[n:],
        states=states,
        rhs=rhs,
        lines=flow.lines,
        channels=channels,
        loops=flow.loops,
        loop_solutions=[node for loop in flow.loops if loop.guess for node in loop.solution],
        guards=guards,
        event_count=len(events),
        slopes=slopes,
        timetable=timetable,
        clocked=clocked,
        at_tick=at_tick,
        tick=after_tick,
        tick_loops=tick.loops,
        at_event=at_event,
        reset=after_event,
        at_start=at_start,
        read_at_start=None if any(graph.depends[node] & OPAQUE for node in first) else read_at_start,
    )


def _signals(flow: Wiring) -> dict[PortKey, np.ndarray]:
    circuit = flow.circuit
    ports = [(path, name) for path, kernel in circuit.kernels.items() for name in kernel.shapes]
    ports += [(path, name) for path, interface in circuit.interfaces.items() for name in interface.outputs]
    flow.resolve(ports)
    return {key: flow.signal(key) for key in ports}


def _events(flow: Wiring) -> list[Guard]:
    return [
        Guard(node, f"{path}.{name}", event)
        for path, interface in flow.circuit.interfaces.items()
        for name, event in interface.events.items()
        for node in flat([flow.result(path, "crossing", name)])
    ]


def _ticks(tick: Wiring, clocked: list[str]) -> dict[Slot, np.ndarray]:
    """Return the value of each slot after a tick."""
    after: dict[Slot, np.ndarray] = {}
    for path in clocked:
        kernel, ticking = tick.circuit.kernels[path], tick.ticking(path)
        for kind, names in (
            (SlotKind.HELD, kernel.interface.held),
            (SlotKind.RANDOM, kernel.interface.randoms),
        ):
            tick.resolve((path, name) for name in names)
            after |= {Slot(kind, path, name): tick.signals[path, name] for name in names}
        for name in map(str, kernel.results.get("update", ())):
            tick.resolve([(path, name)])
            after[Slot(SlotKind.DISCRETE, path, name)] = tick.signals[path, name]
            waiting = Slot(SlotKind.NEXT, path, name)
            stored = tick.slots.get(*waiting)
            after[waiting] = tick.graph.each("where", ticking, tick.result(path, "update", name), stored)
    return after


def _resets(flow: Wiring) -> dict[Slot, np.ndarray]:
    """Return the value of each slot after events. Of two that set one state, the later declared wins."""
    graph, nodes = flow.graph, flow.slots.nodes
    after: dict[Slot, np.ndarray] = {}
    for path, kernel in flow.circuit.kernels.items():
        for reset in kernel.interface.names_of("reset"):
            if not isinstance(reset, Reset) or reset not in kernel.results.get("reset", ()):
                continue
            value, fired = flow.result(path, "reset", reset), flow.fired(path, reset.event)
            if fired.shape != value.shape:
                fired = np.array(graph.total(flat([fired])))
            if "reset" in kernel.refusals:  # Python returns every state; those it left alone must not count
                same = graph.each("equal", value, flow.stored(path, reset.state))
                fired = graph.each("multiply", fired, graph.each("subtract", ONE, same))
            for slot in (
                state_slot(kernel.interface, path, reset.state),
                Slot(SlotKind.NEXT, path, reset.state),
            ):
                if slot in nodes:
                    after[slot] = graph.each("where", fired, value, after.get(slot, nodes[slot]))
    return after


def _before(before: Wiring) -> dict[Slot, np.ndarray]:
    """Return the slots whose first values come from the signals just before the start."""
    wanted: dict[Slot, PortKey] = {}
    for path, kernel in before.circuit.kernels.items():
        interface = kernel.interface
        for name in map(str, kernel.results.get("initial_state", ())):
            wanted[state_slot(interface, path, name)] = path, name
        wanted |= {Slot(SlotKind.HELD, path, name): (path, name) for name in interface.held}
        for name, port in interface.delayed.items():
            if port.history is None and port.by.any():
                wanted[Slot(SlotKind.HISTORY, path, name)] = path, port.source
    before.resolve(wanted.values())
    return {slot: before.signals[port] for slot, port in wanted.items()}


def _ordered_slots(flow: Wiring, states: list[PortKey], clocked: list[str]) -> dict[SlotKind, list[Slot]]:
    """Return the slots by kind. Those that the integrator counts through are in the order of its tables."""
    events = [(path, name) for path, face in flow.circuit.interfaces.items() for name in face.events]
    for path, name in events:
        flow.fired(path, name)
    ordered: dict[SlotKind, list[Slot]] = {kind: [] for kind in SlotKind}
    for slot in flow.slots.nodes:
        ordered[slot.kind].append(slot)
    counted = {
        SlotKind.STATE: states,
        SlotKind.TICK: [(path, "") for path in clocked],
        SlotKind.TAP: [line.port for line in flow.lines],
        SlotKind.FIRED: events,
    }
    return ordered | {kind: [Slot(kind, *key) for key in keys] for kind, keys in counted.items()}


def lay_out(
    slots: Slots, ordered: dict[SlotKind, list[Slot]]
) -> tuple[list[int], dict[Slot, slice], dict[SlotKind, int]]:
    """Return all symbols in order, the place of each slot among them, and where each kind starts."""
    symbols: list[int] = []
    places, starts = {}, {}
    for kind, members in ordered.items():
        starts[kind] = len(symbols)
        for slot in members:
            places[slot] = slice(len(symbols), len(symbols) + slots.nodes[slot].size)
            symbols += slots.nodes[slot].ravel().tolist()
    return symbols, places, starts


def watched(
    graph: Graph, rhs: list[int], fitted: list[int], owners: Mapping[int, str], unowned: str
) -> list[Guard]:
    """Return guards for the jumps whose times are not known in advance.

    Values that are `fitted` along each step are seen only at a few points, between which a brief feature
    could hide. So their kinks and bumps get guards too.
    """

    def moving(roots: list[int]) -> list[int]:
        nodes = graph.ancestors(roots, through=STATE | DELAYED | TIME)
        return [node for node in nodes if graph.depends[node] & (STATE | DELAYED | HELD | OPAQUE)]

    jumps = distinct(switch for switch in switches(graph, moving(rhs + fitted)) if switch.jumps)
    inside = moving(fitted + [switch.argument for switch in jumps])
    bumps = [Switch(centre, centre, AT_ZERO, False) for centre in centres(graph, inside, STATE | DELAYED)]
    found = distinct(jumps + switches(graph, inside) + bumps)
    return [Guard(switch.argument, owners.get(switch.node, unowned), switch=switch) for switch in found]
