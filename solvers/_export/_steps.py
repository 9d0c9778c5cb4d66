"""One step of flight code, as stages of assignments. The C and the replay's reference both follow it."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core import DiagramError, ParameterError
from .._compiler._equations import element_names
from .._compiler._slots import SlotKind
from .._expressions._graph import DELAYED, HELD, ONE, PARAMETER, STATE, TIME, ZERO, flat
from ._discretize import discretized, parameters_in_tables
from ._subject import EVERY_KIND, Subject
from ._timing import looking_ahead

MOST_PASSES = 32  # of events that set each other off
_MOST_PARTS = 1000  # into which a step may cut the shortest period
_LONGEST_DELAY = 1_000_000  # steps


class Rate(NamedTuple):
    """Ticks at step `first` and every `every` steps after it. At a tick, `symbol` is its number from 1."""

    every: int
    first: int
    symbol: int


class Stage(NamedTuple):
    """New values that are given all at once, at the ticks of a rate or else at every step."""

    title: str
    owner: str
    values: dict[int, int]
    rate: Rate | None = None


class Past(NamedTuple):
    """A ring of a signal's last values. `symbols[lag]` stand for those of `lag` steps ago."""

    path: str
    length: int
    symbols: dict[int, list[int]]


class Steps:
    """`start` runs once. A step is `opening`, `events`, `ticks`, `events`, `outputs` and `closing`."""

    def __init__(self, subject: Subject, period: float | None, method: str) -> None:
        self.subject, self.graph, self._stated = subject, subject.graph, period is not None
        graph, equations = subject.graph, subject.equations
        self.ahead = graph.symbol(HELD)  # the time that switches see
        self.period = period or _common_period(subject.clocks())
        if subject.rates and period is None:
            paths = dict.fromkeys(slot.path for slot in subject.slots(SlotKind.STATE))
            raise ParameterError(
                f"There are continuous states in {', '.join(paths)}. "
                "Give period=, and a method= to discretize them."
            )
        lags = {equations.place_of[symbol] for symbol in flat(subject.slots(SlotKind.DELAY).values())}
        built_in = lags | (parameters_in_tables(subject, method) if subject.rates else set())
        subject.fix({p.name for p in subject.parameters if p.value.ndim > 1 or built_in & p.places.keys()})

        self._swapped = {subject.origin: ZERO}
        self.rates = [self._rate(*clock, symbols) for clock, symbols in subject.clocks().items()]
        self.pasts = [
            self._past(line.port[0], line.delays, line.taps, line.source) for line in equations.lines
        ]
        self.sides: dict[str, list[int]] = {}
        self.events, self.fired, first_sides = self._events()
        self.ticks = self._ticks()
        self.outputs = self.lowered(flat(port.nodes for port in subject.outputs))
        self.opening, self.closing = self._between_steps(method)
        self.kept = subject.slots(*_KEPT) | {
            slot: equations.slots.nodes[slot] for slot in equations.at_start if slot.kind == SlotKind.HISTORY
        }
        first = {symbol: subject.first[symbol] for symbol in flat(self.kept.values())}
        before = self._lowered_values(subject.at_start())
        self.start = [
            Stage("", "start", {symbol: node for symbol, node in first.items() if node != ZERO}),
            Stage("What follows from the signals just before the start.", "start", before),
            Stage("The side that each event comes from.", "start", first_sides),
        ]
        self.reads = set(graph.ancestors([*self.outputs, self.fired, *self._all_values()]))
        if self.reads & {subject.time, self.ahead}:
            self._need_period("The diagram reads the time")
        self.labels = self._labels()
        self.discretizes = self._stated and bool(subject.rates or self.pasts or self.fired != ZERO)

    def lowered(self, nodes: Iterable[int]) -> list[int]:
        """Return expressions in the symbols that flight code has."""
        nodes = self.graph.substitute(self.subject.bound(nodes), self._swapped, EVERY_KIND)
        return looking_ahead(self.graph, self.subject.time, nodes, self.ahead, self.ahead)

    def _lowered_values(self, values: Mapping[int, int]) -> dict[int, int]:
        return dict(zip(values, self.lowered(values.values()), strict=True))

    def _all_values(self) -> list[int]:
        stages = [*self.start, *self.opening, self.events, *self.ticks, *self.closing]
        return [node for stage in stages for node in stage.values.values()]

    def _need_period(self, reason: str) -> float:
        if self.period is None:
            raise ParameterError(f"{reason}, and no block has a clock. Give period=, the time between steps.")
        return self.period

    def _rate(self, period: float, offset: float, symbols: list[int]) -> Rate:
        every, first = (_whole(span, self._need_period("")) for span in (period, offset))
        if every is None or first is None:
            slots = self.subject.slots(SlotKind.TICK)
            path = next(slot.path for slot in slots if slots[slot] == symbols[0])
            raise ParameterError(
                f"{path} ticks every {period:g} from {offset:g}, which is not at steps of {self.period:g}. "
                "Give a period= that divides both."
            )
        self._swapped |= dict.fromkeys(symbols[1:], symbols[0])
        return Rate(every, first, symbols[0])

    def _past(self, path: str, delays: np.ndarray, taps: np.ndarray, source: tuple[str, str]) -> Past:
        graph, period = self.graph, self._need_period(f"{path} is a delay")
        moves = any(
            graph.depends[n] & (STATE | TIME | DELAYED)
            for n in flat([self.subject.equations.signals[source]])
        )
        symbols: dict[int, list[int]] = {}

        def earlier(lag: int) -> list[int]:
            return symbols.setdefault(lag, graph.symbols(DELAYED, taps[0].size).tolist())

        for delay, row in zip(map(self.subject.number, delays.tolist()), taps, strict=True):
            whole = _whole(delay, period)
            lag = math.ceil(delay / period) if whole is None else whole
            if lag > _LONGEST_DELAY:
                raise ParameterError(f"{path} would keep {lag:,} steps. Lengthen the period.")
            values = earlier(lag)
            if whole is None and moves:
                if lag == 1 or not self._stated:
                    raise ParameterError(
                        f"{path} delays by {delay:g}, which is no whole number of steps of {period:g}. "
                        "Sample its input, or give a period= below the delay, to have it interpolated."
                    )
                share = graph.constant(lag - delay / period)
                pairs = zip(values, earlier(lag - 1), strict=True)
                values = [
                    graph.add(old, graph.multiply(share, graph.subtract(new, old))) for old, new in pairs
                ]
            self._swapped.update(zip(flat([row]), values, strict=True))
        return Past(path, max(symbols), symbols)

    def _events(self) -> tuple[Stage, int, dict[int, int]]:
        """Return one pass over the events, whether any fires in it, and the sides that they start on.

        A side is the sign that the value last had. It is doubled from a firing until the next pass.
        """
        subject, graph, equations = self.subject, self.graph, self.subject.equations
        guards, flags = (
            equations.guards[: equations.event_count],
            flat(subject.slots(SlotKind.FIRED).values()),
        )
        resets = self._lowered_values(subject.by_symbol(equations.at_event))
        used, apply, two = set(graph.ancestors(resets.values())), graph.apply, graph.constant(2)
        values, fired, first = {}, {}, {}

        def sign(node: int) -> int:
            return graph.subtract(apply("less", ZERO, node), apply("less", node, ZERO))

        for guard, flag, value in zip(guards, flags, self.lowered(g.node for g in guards), strict=True):
            assert guard.event is not None
            if guard.event.stop:
                raise DiagramError(f"{guard.label} ends the run, which flight code cannot do. Remove it.")
            if flag not in used:
                continue
            direction, way = graph.constant(guard.event.direction), sign(value)
            if guard.event.at_start:
                fired[flag] = apply("less", ZERO, graph.multiply(direction, value))
                continue
            side = graph.symbol(HELD)
            self.sides.setdefault(guard.label, []).append(side)
            crossed = apply("equal", graph.multiply(side, way), graph.negative(ONE))
            fired[flag] = graph.multiply(crossed, apply("less_equal", ZERO, graph.multiply(direction, way)))
            armed = ONE if subject.is_armed(guard.label) else apply("less", ZERO, subject.time)
            resting = apply("where", side, sign(side), graph.negative(graph.multiply(direction, armed)))
            values[side] = apply(
                "where", fired[flag], graph.multiply(two, way), apply("where", way, way, resting)
            )
            if (
                after := graph.substitute([value], {self.ahead: graph.negative(self.ahead)}, HELD)[0]
            ) != value:
                first[side] = apply("where", apply("equal", value, after), ZERO, way)
        values |= dict(zip(resets, graph.substitute(list(resets.values()), dict(fired), HELD), strict=True))
        return Stage("", "events", values), graph.total(fired.values()), first

    def _ticks(self) -> list[Stage]:
        """Return the stages of the clocked blocks, in which each reads the stored outputs of the others."""
        subject, graph = self.subject, self.graph
        after = self._lowered_values(subject.by_symbol(subject.equations.at_tick))
        stored = {node: symbol for symbol, node in reversed(after.items()) if graph.nodes[node][1]}
        rates = {rate.symbol: rate for rate in self.rates}
        ticks = {
            slot.path: self.lowered(flat([nodes]))[0] for slot, nodes in subject.slots(SlotKind.TICK).items()
        }
        kinds = {
            SlotKind.DISCRETE: "the state of this tick",
            SlotKind.RANDOM: "noise",
            SlotKind.HELD: "output",
            SlotKind.NEXT: "the state for the next tick",
        }
        slot_of = {symbol: slot for slot, nodes in subject.slots(*kinds).items() for symbol in flat([nodes])}

        def value(symbol: int) -> int:
            op, args, data = graph.nodes[after[symbol]]
            parts = graph.substitute(args, stored, EVERY_KIND)
            if op == "where" and args[0] == ticks[slot_of[symbol].path]:
                return parts[1]
            return graph.apply(op, *parts, data=data) if args else after[symbol]

        def place(symbol: int) -> tuple[int, int]:
            kind = slot_of[symbol].kind
            return list(kinds).index(kind), after[symbol] if kind == SlotKind.HELD else symbol

        stages: list[Stage] = []
        for slot, symbols in groupby(sorted(after, key=place), slot_of.__getitem__):
            values: dict[int, int] = {}
            for symbol in symbols:
                node = value(symbol)
                if slot.kind == SlotKind.HELD and values.keys() & graph.ancestors([node], through=HELD):
                    values = {}  # it reads an earlier element of its own port
                if not values:
                    title = f"{slot.path}.{slot.name}: {kinds[slot.kind]}."
                    stages.append(Stage(title, slot.path, values, rates[ticks[slot.path]]))
                values[symbol] = node
        return stages

    def _between_steps(self, method: str) -> tuple[list[Stage], list[Stage]]:
        subject, equations = self.subject, self.subject.equations
        closing = self._lowered_values(subject.guesses())
        for past, line in zip(self.pasts, equations.lines, strict=True):  # the oldest values give way
            signal = self.lowered(flat([equations.signals[line.source]]))
            closing.update(zip(past.symbols[past.length], signal, strict=True))
        opening: dict[int, int] = {}
        if subject.rates:
            rule = discretized(subject, self.lowered(subject.rates.values()), self._need_period(""), method)
            opening, closing = rule.opening, rule.closing | closing
        return (
            [Stage("Complete the continuous states with this step's inputs.", "continuous", opening)],
            [Stage("Move on towards the next step.", "continuous", closing)],
        )

    def _labels(self) -> dict[int, str]:
        """Return the name of the output that each node stands for, where there is one."""
        equations = self.subject.equations
        names: dict[int, str] = {}
        for (path, port), nodes in equations.signals.items():
            if port in equations.circuit.interfaces[path].outputs and "." not in port:
                names |= dict(zip(flat([nodes]), element_names(f"{path}.{port}", nodes.shape), strict=True))
        moving = {node: name for node, name in names.items() if self.graph.depends[node] & ~PARAMETER}
        return dict(zip(self.lowered(moving), moving.values(), strict=True))


_KEPT = (SlotKind.STATE, SlotKind.DISCRETE, SlotKind.NEXT, SlotKind.HELD, SlotKind.RANDOM, SlotKind.GUESS)


def _whole(span: float, period: float) -> int | None:
    """Return the number of periods in a span, if it is whole but for rounding."""
    count = round(span / period)
    return count if abs(count * period - span) <= 1e-14 * span else None


def _common_period(clocks: Iterable[tuple[float, float]]) -> float | None:
    """Return the longest step that meets every tick, or else the shortest period."""
    spans = [span for clock in clocks for span in clock]
    if not spans:
        return None
    shortest = min(spans[::2])
    parts = math.lcm(
        *(Fraction(span / shortest).limit_denominator(_MOST_PARTS).denominator for span in spans)
    )
    return shortest / parts if parts <= _MOST_PARTS else shortest
