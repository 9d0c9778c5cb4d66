"""The jumps of the slopes at instants whose times move with the directions.

If a direction moves an instant later by S, a state keeps its old rate for that much longer, so its slope
loses the impulse of its rate. A state that is reset also sees the later values of what its reset reads.
"""

from dataclasses import dataclass

import numpy as np

from ....core import Event
from ..._expressions._derivatives import tangents
from ..._expressions._graph import HELD, ONE, PARAMETER, TIME, ZERO, flat, set_bits
from ..._expressions._switches import AT_ZERO, Switch
from .._slots import Slot, SlotKind
from ._causes import Ledger, Remembered, moving_switches, own_slot, remember_switch
from ._impulses import Impulses, Logic, View
from ._widening import MOVING, OWN, Widening, slope_slot

TOLERANCES = Slot(SlotKind.PARAMETER, OWN, "tolerances")  # atol, then rtol
# When each of the blocks' events last fired, and how the directions move that time.
FIRED_AT, SHIFTS = own_slot("times of events"), own_slot("shifts of events")
# The first time at which something went wrong: its cause's number from 1, then the time.
GRAZED, TIED, SLID = own_slot("graze"), own_slot("tie"), own_slot("slide")
_JUMPED_AT, _INHERITED = own_slot("times of jumps"), own_slot("shifts of jumps")
_BLUR = 100  # tolerances, within which a guard is as good as on its edge


@dataclass
class _Approach:
    """How a guard meets its edge, seen just before the instant."""

    value: int
    slope: int
    rate: int
    blur: int
    on_edge: int
    shift: int  # of the time at which its own motion takes it across
    shallow: int  # it turns so near the edge that the solver cannot tell whether it crosses
    grazing: int  # that turn is ahead, and a direction moves the guard


def add_instants(widening: Widening) -> list[str]:
    """Add what the slopes do at instants. Return the names of the causes that GRAZED, TIED and SLID count."""
    base, found = widening.base, moving_switches(widening)
    guards = [switch.argument for switch in found] + [guard.node for guard in base.guards[: base.event_count]]
    if any(widening.slopes(guards + flat(line.delays for line in base.lines))):
        widening.follow_rates_through_lines()
        return _Instants(widening, found).add()
    widening.at_event |= widening.carried(base.at_event)
    return []


class _Instants:
    def __init__(self, widening: Widening, found: list[Switch]) -> None:
        self.widening, self.base, self.graph = widening, widening.base, widening.graph
        base, graph = self.base, self.graph
        self.logic = logic = Logic(graph)
        self.events = base.guards[: base.event_count]
        self.crossings = [guard.node for guard in self.events]
        self.fired = base.symbols[base.starts[SlotKind.FIRED] :][: base.event_count]
        self.noticed = base.rhs + base.channels + self.crossings + base.tick
        used = set(graph.ancestors(self.noticed, through=MOVING))
        self.switches = [remember_switch(widening, switch, self._owner(switch), used) for switch in found]
        self.ledgers = [
            Ledger(widening, *pair) for pair in zip(base.lines, widening.inputs_of_lines(), strict=True)
        ]
        self.tolerances = widening.add(TOLERANCES, 2)
        # Nothing moves the first instant.
        begun, first = widening.add(own_slot("start"), 2)
        self.later = logic.all(begun, logic.less(first, base.time))
        widening.at_event[own_slot("start")] = [ONE, logic.where(begun, first, base.time)]
        known = [each.changed for each in self.switches if each.timed] + [e.changed for e in self.ledgers]
        due = logic.where(graph.total([logic.unless(begun), *known]), ONE, graph.constant(-1))
        widening.add_event("a jump of a source or a delay", due, Event(1, at_start=True))
        # When the value of each event last jumped, and the shift of that time, which the event inherits.
        self.jumped_at = widening.add(_JUMPED_AT, len(self.events))
        self.inherited = widening.add(_INHERITED, len(self.events), True)
        remembered = {n: kept for e in self.switches for n, kept in zip(e.values, e.memory, strict=True)}
        taps = {tap: graph.subtract(tap, jump) for each in self.ledgers for tap, jump in each.jumps.items()}
        self.before = View(graph, remembered | taps)
        self.doubts: dict[Slot, list[tuple[str, int]]] = {GRAZED: [], TIED: [], SLID: []}
        self.noted = {slot: widening.add(slot, 2, slot != SLID) for slot in self.doubts}

    def _owner(self, switch: Switch) -> str:
        """Return the block that holds a switch, or for one on time the source whose output it shapes."""
        base, graph = self.base, self.graph
        for guard in base.guards[base.event_count :]:
            if guard.node == switch.argument:
                return guard.label
        shaped: list[tuple[int, str]] = []
        for (path, name), nodes in base.signals.items():
            known = all(graph.depends[node] <= TIME | PARAMETER for node in flat([nodes]))
            if name in base.circuit.interfaces[path].outputs:
                inside = graph.ancestors(flat([nodes]), through=TIME) if known or not shaped else []
                if switch.node in inside:
                    shaped.append((len(inside), path))
        return min(shaped)[1] if shaped else "a block"

    def add(self) -> list[str]:
        widening, base, graph, logic = self.widening, self.base, self.graph, self.logic
        approaches = self._approaches([each.switch.argument for each in self.switches] + self.crossings)
        of_switches, of_events = approaches[: len(self.switches)], approaches[len(self.switches) :]
        switching = {
            node: (each.switch.argument, self._by_motion(each), self._own_shift(each, approach))
            for each, approach in zip(self.switches, of_switches, strict=True)
            for node in each.values
        }
        arriving = {tap: impulse for each in self.ledgers for tap, impulse in each.impulses.items()}

        # First come the jumps that no reset makes. They may be what sets an event off.
        unreset = Impulses(graph, self.before, View(graph, {}), arriving, switching)
        shifts = []
        for node, approach, at, kept in zip(
            self.crossings, of_events, self.jumped_at, self.inherited, strict=True
        ):
            own = logic.where(approach.on_edge, approach.shift)
            earlier = logic.where(graph.apply("equal", at, base.time), kept, own)
            shifts.append(
                logic.where(self.later, logic.where(unreset.jump(node), unreset.shift(node), earlier))
            )
        impulses, resetting = self._reset(shifts)
        after = View(graph, self._replacements(base.at_event))
        whole = Impulses(graph, self.before, after, arriving | impulses, switching)
        kicks = iter(whole.each(base.rhs))
        # Slopes are lost after a graze. Left to grow, they would end the run for the others too.
        sound = logic.all(self.later, logic.unless(self.noted[GRAZED][0]))
        for key in base.states:
            slot = slope_slot(Slot(SlotKind.STATE, *key))
            own_slopes = [widening.seeds[node] for node in flat([base.signals[key]])]
            widening.at_event[slot] = [
                graph.subtract(slope, logic.where(sound, next(kicks)))
                for slope in widening.at_event.get(slot, own_slopes)
            ]

        self._remember(widening.at_event, whole, shifts)
        if base.clocked:
            ticked = View(graph, self._replacements(base.at_tick))
            self._remember(widening.at_tick, Impulses(graph, View(graph, {}), ticked, {}, {}), None)
        for each, approach in zip(self.switches, of_switches, strict=True):
            # A signal that has settled on its edge crosses it with the solver's own error, for ever.
            band = logic.where(logic.all(self.later, approach.shallow), approach.blur)
            widening.at_event[each.slot][-1] = logic.where(
                each.gone, ZERO, logic.where(each.changed, band, each.band)
            )
        widening.at_event |= {slot: taps for each in self.ledgers for slot, taps in each.arrived.items()}
        self._note_events(shifts)
        self._doubt_switches(of_switches, switching, whole)
        for k in resetting:
            self._doubt_event(k, of_events[k], shifts[k])
        return self._note_doubts()

    def _replacements(self, values: dict[Slot, np.ndarray]) -> dict[int, int]:
        symbols = flat(self.base.slots.nodes[slot] for slot in values)
        return dict(zip(symbols, flat(values.values()), strict=True))

    def _approaches(self, guards: list[int]) -> list[_Approach]:
        widening, graph, logic = self.widening, self.graph, self.logic
        atol, rtol = self.tolerances
        rates = widening.rates(guards)
        columns = map(self.before.each, (guards, widening.slopes(guards), rates, widening.rates(rates)))
        approaches = []
        for guard, value, slope, rate, bend in zip(guards, *columns, strict=True):
            op, args, _ = graph.nodes[guard]
            size = graph.total(map(logic.size, args if op in ("add", "subtract") else ()))
            blur = logic.times(_BLUR, graph.add(atol, graph.multiply(rtol, size)))
            rounding = logic.times(1e-12, logic.size(graph.multiply(rate, self.base.time)))
            on_edge = logic.less(logic.size(value), graph.add(logic.times(2, blur), rounding))
            shallow = logic.less(
                graph.multiply(rate, rate), logic.times(4, graph.multiply(blur, logic.size(bend)))
            )
            grazing = logic.all(shallow, logic.less(graph.multiply(rate, bend), ZERO), slope)
            shift = graph.negative(logic.over(slope, rate))
            approaches.append(_Approach(value, slope, rate, blur, on_edge, shift, shallow, grazing))
        return approaches

    def _by_motion(self, each: Remembered) -> int:
        """Return whether a switch would have changed without any other jump."""
        graph = self.graph
        op, args, data = graph.nodes[each.values[0]]
        if op == "item":
            _, args, data = graph.nodes[args[0]]
            return self.logic.differs(graph.call(data, self.before.each(args))[0], each.memory[0])
        return self.logic.differs(graph.apply(op, *self.before.each(args)), each.memory[0])

    def _own_shift(self, each: Remembered, approach: _Approach) -> int:
        # Far from its edge, a guard has been thrown across by Python code, at a declared time.
        return self.logic.where(approach.on_edge if each.switch.edges is AT_ZERO else ONE, approach.shift)

    def _reset(self, shifts: list[int]) -> tuple[dict[int, int], list[int]]:
        """Set the slopes of what events reset. Return its impulses, and the events that reset anything."""
        widening, base, graph = self.widening, self.base, self.graph
        new = self._replacements(base.at_event)
        motion = widening.motion | dict(zip(base.x, self.before.each(base.rhs), strict=True))
        rates = tangents(graph, list(new.values()), motion)
        causes = graph.supports(list(new.values()), {node: 1 << k for k, node in enumerate(self.fired)}, HELD)
        shift_by = {bits: self._common_shift(set_bits(bits), shifts) for bits in set(causes)}
        extras, impulses = {}, {}
        for (symbol, value), rate, bits in zip(new.items(), rates, causes, strict=True):
            extras[symbol] = graph.apply(
                "scale", shift_by[bits], graph.subtract(rate, motion.get(symbol, ZERO))
            )
            impulses[symbol] = graph.apply("scale", shift_by[bits], graph.subtract(value, symbol))
        carried = widening.carried(base.at_event)
        for slot in base.at_event:
            pairs = zip(carried[slope_slot(slot)], flat([base.slots.nodes[slot]]), strict=True)
            widening.at_event[slope_slot(slot)] = [
                graph.add(slope, extras[symbol]) for slope, symbol in pairs
            ]
        return impulses, sorted({k for bits in shift_by for k in set_bits(bits)})

    def _common_shift(self, events: list[int], shifts: list[int]) -> int:
        """Return the shift of whichever of some events has fired. If two have, they must agree."""
        logic, shift, any_fired = self.logic, ZERO, ZERO
        for k in events:
            clash = logic.all(any_fired, self.fired[k], logic.far_apart(shift, shifts[k], 1e-6))
            self.doubts[TIED].append((f"{self.events[k].label} fires together with another event", clash))
            shift, any_fired = (
                logic.where(self.fired[k], shifts[k], shift),
                self.graph.add(any_fired, self.fired[k]),
            )
        return shift

    def _remember(self, new: dict[Slot, list[int]], across: Impulses, shifts: list[int] | None) -> None:
        """Add to `new` how things stand after the resets, with their events' `shifts`, or after a tick."""
        graph, logic, time = self.graph, self.logic, self.base.time
        for each in self.switches:
            new[each.slot] = [*across.after.each(each.values), each.band]
        new[_JUMPED_AT], new[_INHERITED] = [], []
        for k, node in enumerate(self.crossings):
            jumped, fired = across.jump(node), self.fired[k] if shifts else ZERO
            touched = graph.total([logic.size(jumped), fired, logic.unless(self.later)])
            kept = logic.where(fired, shifts[k] if shifts else ZERO, self.inherited[k])
            new[_JUMPED_AT].append(logic.where(touched, time, self.jumped_at[k]))
            new[_INHERITED].append(logic.where(self.later, logic.where(jumped, across.shift(node), kept)))
        for ledger in self.ledgers:
            impulses, jumps = across.each(ledger.inputs), [across.jump(node) for node in ledger.inputs]
            # Two jumps may cancel and yet move apart, so an impulse counts as well as a jump.
            least = [logic.times(1e-12, logic.size(across.after(node))) for node in ledger.inputs]
            large = [logic.less(a, logic.size(b)) for a, b in zip(least * 2, impulses + jumps, strict=True)]
            worth = logic.all(self.later, graph.total(set(flat([self.widening.lanes.spread(large)]))))
            for role, added in {"count": [ONE], "jumps": jumps, "impulses": impulses}.items():
                slot, totals = ledger.sent[role]
                new[slot] = [graph.add(a, logic.where(worth, b)) for a, b in zip(totals, added, strict=True)]

    def _note_events(self, shifts: list[int]) -> None:
        for slot, values in {FIRED_AT: [self.base.time] * len(shifts), SHIFTS: shifts}.items():
            kept = self.widening.add(slot, len(shifts), slot == SHIFTS)
            self.widening.at_event[slot] = list(map(self.logic.where, self.fired, values, kept))

    @property
    def _ticking(self) -> int:
        base = self.base
        return self.graph.total(base.symbols[base.starts[SlotKind.TICK] : base.starts[SlotKind.FIRED]])

    def _doubt_switches(
        self, approaches: list[_Approach], switching: dict[int, tuple[int, int, int]], whole: Impulses
    ) -> None:
        graph, logic, time = self.graph, self.logic, self.base.time
        pairs = zip(self.before.each(self.noticed), whole.after.each(self.noticed), strict=True)
        # A table or a dead zone switches with no jump, and then its timing is of no account.
        matters = graph.total(
            logic.all(
                logic.far_apart(a, b, 1e-9), logic.less(self.tolerances[0], logic.size(graph.subtract(a, b)))
            )
            for a, b in dict.fromkeys(pairs)
        )
        rates = whole.after.each(self.widening.rates([each.switch.argument for each in self.switches]))
        for each, approach, rate in zip(self.switches, approaches, rates, strict=True):
            argument, by_motion, shift = switching[each.values[0]]
            crossed = logic.all(self.later, by_motion, matters)
            again = logic.all(each.band, approach.shallow, approach.slope)
            grazing = logic.all(crossed, logic.where(again, ONE, approach.grazing))
            self.doubts[GRAZED].append((f"the switch in {each.label}", grazing))
            tied = logic.all(crossed, self._ticking, shift)
            self.doubts[TIED].append((f"{each.label} switches at a tick", tied))
            if each.timed and each.switch.edges is AT_ZERO:
                rounding = graph.add(logic.times(1e-13, logic.size(time)), graph.constant(1e-290))
                now = logic.less(logic.size(logic.over(argument, approach.rate)), rounding)
                tied = logic.all(logic.unless(self.later), approach.rate, now, approach.slope)
                self.doubts[TIED].append((f"{each.label} switches at the very start", tied))
            elif not each.timed:
                back = logic.less(logic.over(rate, approach.rate), graph.constant(-1e-6))
                alone = logic.unless(graph.total([*self.fired, logic.size(whole.jump(argument))]))
                self.doubts[SLID].append((each.label, logic.all(crossed, alone, back)))
        for ledger in self.ledgers:
            moved = graph.total(map(logic.size, ledger.impulses.values()))
            self.doubts[TIED].append(
                (f"a jump leaves {ledger.label} at a tick", logic.all(self._ticking, moved))
            )

    def _doubt_event(self, k: int, approach: _Approach, shift: int) -> None:
        graph, logic, guard = self.graph, self.logic, self.events[k]
        tied = logic.all(self.fired[k], self._ticking, shift)
        self.doubts[TIED].append((f"{guard.label} fires at a tick", tied))
        # Whether a graze fires is chance, so the approach is judged a little before the edge.
        assert guard.event
        for way in [guard.event.direction] if guard.event.direction else [1, -1]:
            near = graph.add(guard.node, logic.times(way, approach.blur))
            fired = self.widening.add_event(f"the approach to {guard.label}", near, Event(way))
            self.doubts[GRAZED].append((guard.label, logic.all(fired, approach.on_edge, approach.grazing)))

    def _note_doubts(self) -> list[str]:
        widening, graph, logic = self.widening, self.graph, self.logic
        labels = list(dict.fromkeys(label for doubts in self.doubts.values() for label, _ in doubts))
        for slot, doubts in self.doubts.items():
            cause = ZERO
            for label, condition in doubts:
                cause = logic.where(condition, graph.constant(labels.index(label) + 1), cause)
            first, time = self.noted[slot]
            widening.at_event[slot] = [
                logic.where(first, first, cause),
                logic.where(first, time, self.base.time),
            ]
            if slot == SLID and cause != ZERO:
                stop = Event(1, stop=True, at_start=True)
                widening.add_event("sliding", graph.subtract(first, graph.constant(0.5)), stop)
        return labels
