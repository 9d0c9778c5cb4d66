"""The things that can jump at a time which depends on the directions: switches, events and delayed jumps.

The driver applies resets only at events. So each switch and each delay line remembers how it last stood,
and gets an event that fires whenever it stands otherwise.
"""

from dataclasses import dataclass

import numpy as np

from ....core import Event, ParameterError
from ..._expressions._callback import Callback
from ..._expressions._derivatives import STEPWISE
from ..._expressions._graph import LOCAL, ONE, PARAMETER, TIME, ZERO, flat
from ..._expressions._newton import Newton
from ..._expressions._operations import Lookup
from ..._expressions._switches import Switch, switches
from .._slots import Slot, SlotKind
from .._wiring import Line
from ._impulses import Logic
from ._widening import MOVING, OWN, Widening

_FAR = 1e300
_BY_DIFFERENCES = "Take differences of two runs instead."


class NoSlopeError(ParameterError):
    """A sensitivity cannot be worked out. Differences of whole runs may still serve."""


def own_slot(name: str) -> Slot:
    return Slot(SlotKind.HELD, OWN, name)


def moving_switches(widening: Widening) -> list[Switch]:
    """Return the switches that jump between ticks, and that the motion or a tick can notice."""
    base, graph = widening.base, widening.graph
    driving = base.rhs + base.channels + [guard.node for guard in base.guards[: base.event_count]]
    nodes = set(graph.ancestors(driving, through=MOVING))
    _refuse_unseen_jumps(widening, sorted(nodes))
    nodes |= {n for n in graph.ancestors(base.tick, through=TIME) if graph.depends[n] <= TIME | PARAMETER}
    found = [switch for switch in switches(graph, sorted(nodes)) if switch.jumps]
    rates = widening.rates([switch.argument for switch in found])
    return [switch for switch, rate in zip(found, rates, strict=True) if rate != ZERO]


def _refuse_unseen_jumps(widening: Widening, nodes: list[int]) -> None:
    graph = widening.graph
    for _, args, data in map(graph.nodes.__getitem__, nodes):
        if isinstance(data, Newton):
            inside = map(graph.nodes.__getitem__, graph.ancestors(data.residuals, through=LOCAL))
            if any(op in STEPWISE - {"equal"} or isinstance(kind, Lookup) for op, _, kind in inside):
                raise NoSlopeError(
                    f"The algebraic loop through {data.label} holds a switch or a table, whose jumps "
                    "sensitivities cannot follow. Put a Lag in the loop, or take differences of two runs."
                )
        elif isinstance(data, Callback):
            read = graph.ancestors(args[data.count :], args[: data.count], MOVING)
            times = [switch.argument for switch in switches(graph, read) if switch.jumps]
            times += [arg for arg in args if graph.nodes[arg][0] == "declared"]
            if any(widening.slopes(times)):
                raise NoSlopeError(
                    f"{data.label} runs as Python and switches, so sensitivities cannot follow its jumps. "
                    f"Write it so that it compiles, with np.where. {_BY_DIFFERENCES}"
                )


@dataclass
class Remembered:
    """A switch, and the `memory` of its `values`. The first of them differs between any two branches.

    Its event waits until the argument is past the edge by `band`, which is zero unless it has settled there.
    """

    switch: Switch
    label: str
    slot: Slot
    values: list[int]
    memory: list[int]
    timed: bool
    changed: int
    band: int
    gone: int  # it has left the edge well behind


def remember_switch(widening: Widening, switch: Switch, label: str, used: set[int]) -> Remembered:
    """Give a switch a memory, and an event unless its times are known."""
    graph, logic, argument = widening.graph, Logic(widening.graph), switch.argument
    op, args, data = graph.nodes[switch.node]
    values = [switch.node]
    if op == "call":
        bounds = np.column_stack([np.r_[-_FAR, switch.edges], np.r_[switch.edges, _FAR]])
        values = graph.call(Lookup(switch.edges, bounds), args)
        values += [item for item in graph.call(data, args) if item in used]
    slot = own_slot(f"switch {switch.node}")
    *memory, band = widening.add(slot, len(values) + 1)
    changed = logic.differs(values[0], memory[0])
    timed, gone = graph.depends[switch.node] <= TIME | PARAMETER, ZERO
    if not timed:
        # The event's value is smooth, so that it is quickly located, but takes its sign from the switch.
        gaps = [argument]
        if op == "call":
            ends = [(end, logic.less(logic.size(end), graph.constant(_FAR))) for end in memory[:2]]
            gaps = [logic.where(real, graph.subtract(argument, end), ONE) for end, real in ends]
        elif switch.repeats:
            ends_at = [graph.add(memory[0], graph.constant(k - switch.edges[0])) for k in (0, 1)]
            gaps = [graph.subtract(argument, end) for end in ends_at]
        gap = logic.size(graph.multiply(gaps[0], gaps[1] if gaps[1:] else ONE))
        gap = logic.where(
            logic.less(gap, graph.constant(_FAR)), graph.add(gap, graph.constant(1 / _FAR)), ONE
        )
        crossing = graph.subtract(logic.where(changed, gap, graph.negative(gap)), band)
        beyond, gone = (
            graph.subtract(gap, logic.times(10, band)),
            logic.all(band, logic.less(logic.times(5, band), gap)),
        )
        crossing = logic.where(logic.all(band, logic.less(crossing, beyond)), beyond, crossing)
        widening.add_event(f"the switch in {label}", crossing, Event(1, at_start=True))
    return Remembered(switch, label, slot, values, memory, timed, changed, band, gone)


class Ledger:
    """Running totals of the jumps that enter a delay line, sent through it beside the signal.

    What has arrived of a total, less what had arrived before, is the jump or the impulse that arrives now.
    """

    def __init__(self, widening: Widening, line: Line, inputs: list[int]) -> None:
        self.line, self.inputs, self.label = line, inputs, line.port[0]
        graph, name = widening.graph, ".".join(line.port)
        self.sent: dict[str, tuple[Slot, list[int]]] = {}
        self.arrived: dict[Slot, list[int]] = {}  # what to remember
        news: dict[str, np.ndarray] = {}
        for role, count in {"count": 1, "jumps": len(inputs), "impulses": len(inputs)}.items():
            in_lanes = role == "impulses"
            taps, channels = widening.add_line(line, role, in_lanes, count)
            sent, seen = own_slot(f"{role} into {name}"), own_slot(f"{role} out of {name}")
            channels += widening.add(sent, count, in_lanes)
            self.sent[role], self.arrived[seen] = (sent, channels), flat([taps])
            memory = np.reshape(widening.add(seen, taps.size, in_lanes), taps.shape)
            news[role] = graph.each("subtract", taps, memory)
        arriving = graph.each("less", graph.constant(0.5), news["count"])
        self.changed = graph.total(flat([arriving]))
        jumps = graph.each("where", arriving, news["jumps"], ZERO)
        longer = np.array([[widening.seeds.get(delay, ZERO)] for delay in line.delays.tolist()])
        impulses = graph.each("add", news["impulses"], graph.each("multiply", jumps, longer))
        taps_read = flat([line.taps])
        self.jumps = dict(zip(taps_read, flat([jumps]), strict=True))
        self.impulses = dict(
            zip(taps_read, flat([graph.each("where", arriving, impulses, ZERO)]), strict=True)
        )
