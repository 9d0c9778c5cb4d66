"""The slots, lines and events that are added to a set of equations, and the slopes of its expressions."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ....core import Event
from ..._expressions._derivatives import tangents
from ..._expressions._graph import DELAYED, HELD, ONE, PARAMETER, STATE, TIME, ZERO, as_nodes, flat
from ..._expressions._lanes import Lanes
from ..._expressions._switches import distinct, switches
from .._equations import Equations, Guard
from .._slots import HELD_KINDS, Slot, SlotKind
from .._wiring import Line

OWN = "the sensitivities"  # the path of the added slots that belong to no block
TURNS = Slot(SlotKind.PARAMETER, OWN, "turns")  # the slopes of the dials
MOVING = TIME | STATE | DELAYED
_CARRIED = (SlotKind.STATE, SlotKind.DISCRETE, SlotKind.NEXT, SlotKind.HELD, SlotKind.HISTORY)


def slope_slot(slot: Slot) -> Slot:
    """Return the slot that holds another's slopes: for each of its numbers, one in every direction."""
    return Slot(slot.kind, f"the sensitivity of {slot.path}", slot.name)


class _WideEquations(Equations):
    """Their `states` are still those of the blocks. The slopes follow them in the state vector."""

    def state_label(self, index: int) -> str:
        own = sum(self.signals[key].size for key in self.states)
        if index < own:
            return super().state_label(index)
        return f"a sensitivity of {super().state_label((index - own) // (self.n // own - 1))}"


class Widening:
    """Equations on their way to carrying slopes in `width` directions. `finish` returns the wider ones.

    Slopes are formulas on the stand-ins of `lanes`. `seeded` has the parameters and delays that a direction
    changes, by slot and position. `dials` are further symbols, which stay at zero but have slopes.
    """

    def __init__(
        self, base: Equations, width: int, seeded: Collection[tuple[Slot, int]], dials: list[int]
    ) -> None:
        self.base, self.width, self.dials = base, width, dials
        self.graph = graph = base.graph.copy()
        self.lanes = Lanes(graph, width)
        self.slots = copy(base.slots)
        self.slots.graph, self.slots.nodes = graph, {slot: base.slots.nodes[slot] for slot in base.places}
        self.events: list[Guard] = []
        self.lines: list[tuple[Line, list[int]]] = []
        # New values of slots, as formulas. The sensitivities' own are filled in by `finish`.
        self.at_tick: dict[Slot, list[int]] = {}
        self.at_event: dict[Slot, list[int]] = {}

        self.seeds: dict[int, int] = {}  # the slope of each symbol
        self.slots.nodes[Slot(SlotKind.PARAMETER, OWN, "dials")] = as_nodes(dials, -1)
        self.seeds.update(zip(dials, self.add(TURNS, len(dials), True), strict=True))
        for slot in base.places:
            symbols = flat([base.slots.nodes[slot]])
            if slot.kind in _CARRIED or any((slot, k) in seeded for k in range(len(symbols))):
                slopes = self.add(slope_slot(slot), len(symbols), True)
                self.seeds |= {
                    symbol: slope
                    for k, (symbol, slope) in enumerate(zip(symbols, slopes, strict=True))
                    if slot.kind in _CARRIED or (slot, k) in seeded
                }
        self.motion = {base.time: ONE, **dict(zip(base.x, base.rhs, strict=True))}  # the rate of each symbol
        self._slopes_of_lines = [self.add_line(line, "slopes", True) for line in base.lines]
        for line, (taps, _) in zip(base.lines, self._slopes_of_lines, strict=True):
            self.seeds.update(zip(flat([line.taps]), flat([taps]), strict=True))

    def add(self, slot: Slot, count: int, in_lanes: bool = False) -> list[int]:
        """Return the symbols of a new slot, or their stand-ins if it has a number for each direction."""
        symbols = self.slots.get(*slot, (count, self.width) if in_lanes else (count,))
        return self.lanes.stand_ins(symbols) if in_lanes else symbols.tolist()

    def add_line(
        self, line: Line, role: str, in_lanes: bool = False, count: int | None = None
    ) -> tuple[np.ndarray, list[int]]:
        """Add a line with another's delays. Return its taps, and a list to fill with its inputs."""
        slot = Slot(SlotKind.TAP, OWN, f"{role} of {'.'.join(line.port)}")
        rows = len(line.taps)
        taps = self.add(slot, rows * (count or line.taps[0].size), in_lanes)
        self.lines.append((replace(line, taps=self.slots.nodes[slot].reshape(rows, -1)), []))
        return as_nodes(taps, (rows, -1)), self.lines[-1][1]

    def add_event(self, label: str, crossing: int, event: Event) -> int:
        """Return the symbol that says whether a new event has fired."""
        self.events.append(Guard(crossing, label, event))
        return self.add(Slot(SlotKind.FIRED, OWN, str(len(self.events))), 1)[0]

    def inputs_of_lines(self) -> list[list[int]]:
        channels = iter(self.base.channels)
        return [[next(channels) for _ in range(line.taps[0].size)] for line in self.base.lines]

    def follow_rates_through_lines(self) -> None:
        """Delay the rates of the lines' inputs too: a longer delay shows an earlier value."""
        graph, added = self.graph, [self.add_line(line, "rates") for line in self.base.lines]
        for line, (rates, _) in zip(self.base.lines, added, strict=True):
            for delay, taps, row in zip(line.delays.tolist(), line.taps, rates.tolist(), strict=True):
                for tap, rate in zip(flat([taps]), row, strict=True):
                    self.motion[tap] = rate
                    earlier = graph.multiply(rate, self.seeds.get(delay, ZERO))
                    self.seeds[tap] = graph.subtract(self.seeds[tap], earlier)
        for (_, channels), inputs in zip(added, self.inputs_of_lines(), strict=True):
            channels += self.rates(inputs)

    def slopes(self, nodes: Sequence[int]) -> list[int]:
        """Return how nodes change with the directions, at a fixed time."""
        return tangents(self.graph, nodes, self.seeds)

    def rates(self, nodes: Sequence[int]) -> list[int]:
        """Return how nodes change along the motion."""
        return tangents(self.graph, nodes, self.motion)

    def carried(self, values: dict[Slot, np.ndarray]) -> dict[Slot, list[int]]:
        """Return the slopes of the new values of slots."""
        values = {slot: nodes for slot, nodes in values.items() if slot.kind in _CARRIED}
        slopes = iter(self.slopes(flat(values.values())))
        return {slope_slot(slot): [next(slopes) for _ in range(nodes.size)] for slot, nodes in values.items()}

    def finish(self) -> Equations:
        base, graph, nodes = self.base, self.graph, self.slots.nodes
        for (_, channels), inputs in zip(self._slopes_of_lines, self.inputs_of_lines(), strict=True):
            channels += self.slopes(inputs)
        at_start = base.at_start | self._spread(self.carried(base.at_start))
        at_tick = base.at_tick | self._spread(self.carried(base.at_tick) | self.at_tick)
        at_event = base.at_event | self._spread(self.at_event)
        rhs = self._at_zero(base.rhs) + flat([self.lanes.spread(self._at_zero(self.slopes(base.rhs)))])
        channels = list(base.channels)
        for line, inputs in self.lines:
            in_lanes = line.taps[0].size == len(inputs) * self.width
            channels += flat([self.lanes.spread(self._at_zero(inputs))]) if in_lanes else inputs

        symbols: list[int] = []
        places, starts = {}, {}
        for kind in SlotKind:
            starts[kind] = len(symbols)
            for slot in (slot for slot in nodes if slot.kind == kind):
                places[slot] = slice(len(symbols), len(symbols) + nodes[slot].size)
                symbols += flat([nodes[slot]])
        n = starts[SlotKind.DISCRETE]
        states, held = ([s for s in places if s.kind in kinds] for kinds in ([SlotKind.STATE], HELD_KINDS))
        events = base.guards[: base.event_count] + self.events
        changes: dict[str, Any] = {
            "slots": self.slots,
            "graph": graph,
            "symbols": symbols,
            "places": places,
            "starts": starts,
            "place_of": {symbol: place for place, symbol in enumerate(symbols)},
            "n": n,
            "x": symbols[:n],
            "memory": symbols[n:],
            "rhs": rhs,
            "lines": base.lines + [line for line, _ in self.lines],
            "channels": channels,
            "guards": events + base.guards[base.event_count :] + self._new_switches(rhs + channels),
            "event_count": len(events),
            "slopes": base.slopes + [ZERO] * len(self.events),
            "at_tick": at_tick,
            "tick": flat(at_tick.get(slot, nodes[slot]) for slot in held) if base.clocked else [],
            "at_event": at_event,
            "reset": flat(at_event.get(slot, nodes[slot]) for slot in states + held) if at_event else [],
            "at_start": at_start,
            "read_at_start": None if base.read_at_start is None else np.arange(len(symbols)),
        }
        return _WideEquations(**{field.name: getattr(base, field.name) for field in fields(base)} | changes)

    def _at_zero(self, nodes: Sequence[int]) -> list[int]:
        """Return nodes without the terms that the dials multiply."""
        if not self.dials:
            return list(nodes)
        return self.graph.substitute(nodes, dict.fromkeys(self.dials, ZERO), PARAMETER)

    def _spread(self, values: dict[Slot, list[int]]) -> dict[Slot, np.ndarray]:
        """Return formulas as nodes in the shapes of their slots."""
        wide = [slot for slot in values if self.slots.nodes[slot].ndim == 2]
        rows = iter(self.lanes.spread(self._at_zero([node for slot in wide for node in values[slot]])))
        spread = {slot: as_nodes(nodes, -1) for slot, nodes in values.items()}
        return spread | {slot: as_nodes(flat(next(rows) for _ in values[slot]), -1) for slot in wide}

    def _new_switches(self, driving: Iterable[int]) -> list[Guard]:
        """Return guards for the kinks of the equations, at which their slopes jump."""
        graph = self.graph
        known = {(guard.node, id(guard.switch.edges)) for guard in self.base.guards if guard.switch}
        moving = graph.ancestors(driving, through=MOVING)
        moving = [node for node in moving if graph.depends[node] & (STATE | DELAYED | HELD)]
        return [
            Guard(switch.argument, "a limit or an absolute value", switch=switch)
            for switch in distinct(switch for switch in switches(graph, moving) if switch.jumps)
            if (switch.argument, id(switch.edges)) not in known
        ]
