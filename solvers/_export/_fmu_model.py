"""A diagram as the C functions and tables that the runtime in c/ runs. All numbers lie in one array, `v`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._compiler._equations import element_names
from .._compiler._slots import SlotKind
from .._expressions._derivatives import tangents
from .._expressions._graph import DELAYED, HELD, ONE, PARAMETER, STATE, TIME, flat, set_bits
from .._expressions._switches import AT_ZERO, Switch, distinct, switches
from ._emit import Scope, Unit, function, listed, number, table
from ._names import literal
from ._subject import EVERY_KIND, Subject
from ._timing import FLAT, STRAIGHT, degrees, looking_ahead

_MOVING = TIME | STATE | DELAYED
_HELD = (SlotKind.DISCRETE, SlotKind.NEXT, SlotKind.HELD, SlotKind.RANDOM, SlotKind.GUESS, SlotKind.HISTORY)


class Variable(NamedTuple):
    """A number that the importer sees. Its value reference is its place in `v`."""

    name: str
    place: int
    unit: str = ""
    start: float | None = None  # None if it is calculated
    discrete: bool = False
    jumps: bool = False  # an event may reset this state
    reads: tuple[int, ...] = ()  # the places of the inputs and states on which an output depends at once


class FmuModel:
    def __init__(self, subject: Subject) -> None:
        # A parameter with a state's name, such as a hub's rate, is that state's start value.
        states = {f"{slot.path}.{slot.name}": x.shape for slot, x in subject.slots(SlotKind.STATE).items()}
        subject.fix({each.name for each in subject.parameters if states.get(each.name) == each.value.shape})
        self.subject, self.graph = subject, subject.graph
        graph, equations = subject.graph, subject.equations
        self.ahead, self.nudge = graph.symbol(HELD), graph.symbol(HELD)
        self.events = equations.guards[: equations.event_count]
        self.x = list(subject.rates)

        # Switches on time are foreseen. The others keep their branch until the solver finds that they turn.
        rates, channels = subject.bound(subject.rates.values()), subject.bound(equations.channels)
        crossings = subject.bound(guard.node for guard in self.events)
        outputs = subject.bound(flat(port.nodes for port in subject.outputs))
        self.at_tick, self.at_event = map(subject.by_symbol, (equations.at_tick, equations.at_event))
        self.foreseen = self._foreseen(rates + channels + crossings + outputs)
        rates, channels, crossings, outputs = map(self._timed, (rates, channels, crossings, outputs))
        self.watched, self.branches = self._watched(rates + channels + crossings)
        guards = crossings + [switch.argument for switch in self.watched]
        moving = {subject.time: ONE, **dict(zip(self.x, rates, strict=True))}
        timing = [graph.substitute([s.argument], {subject.time: self.ahead}, TIME)[0] for s in self.foreseen]
        self.results = {
            "rates": self._on_branches(rates),
            "outputs": outputs,
            "monitors": self._on_branches(channels) + guards,
            "slopes": tangents(graph, crossings, moving) if self.at_event else [],
            "timing": timing + tangents(graph, timing, {self.ahead: ONE}),
        }
        changes = {
            "tick": self.at_tick,
            "reset": self.at_event,
            "guess": subject.guesses(),
            "start": subject.at_start(),
        }
        self.changes = {
            name: dict(zip(values, self._timed(values.values()), strict=True))
            for name, values in changes.items()
        } | {"branch": {symbol: node for node, symbol in self.branches.items()}}
        self.held = flat(subject.slots(*_HELD).values())
        self.held = [s for s in self.held if graph.depends[s] != PARAMETER or s in self.changes["start"]]
        self.linked = self._linked()
        self._lay_out()

    def _timed(self, nodes: Iterable[int]) -> list[int]:
        time = self.subject.time
        return looking_ahead(self.graph, time, list(nodes), self.ahead, self.graph.add(time, self.nudge))

    def _foreseen(self, roots: list[int]) -> list[Switch]:
        """Return the switches whose next time follows from the value and slope of their argument."""
        subject, graph = self.subject, self.graph
        found = switches(graph, graph.ancestors(roots, through=TIME))
        for each in subject.equations.timetable.straight:  # also has the centres of bumps, and declared times
            if isinstance(each, Switch):
                found.append(replace(each, argument=subject.bound([each.argument])[0]))
        for node in graph.ancestors(roots, through=TIME):
            op, args, path = graph.nodes[node]
            if op == "declared" and len(times := np.unique(subject.model.case.declared_jumps(path))):
                found.append(Switch(node, args[0], times, False))
        degree = degrees(graph, subject.time, [switch.argument for switch in found])
        return distinct(switch for switch in found if degree.get(switch.argument, FLAT) == STRAIGHT)

    def _watched(self, roots: list[int]) -> tuple[list[Switch], dict[int, int]]:
        """Return the jumps whose times must be searched for, and a symbol for each value that they hold."""
        graph = self.graph
        nodes = graph.ancestors(roots, through=_MOVING)
        found = [switch for switch in switches(graph, nodes) if switch.jumps]
        jumping = {switch.node for switch in found}
        symbols = {
            node: graph.symbol(HELD)
            for node in nodes
            if (op := graph.nodes[node][0]) != "call"
            and (graph.nodes[node][1][0] if op == "item" else node) in jumping
        }
        return distinct(found), symbols

    def _on_branches(self, nodes: list[int]) -> list[int]:
        return self.graph.substitute(nodes, dict(self.branches), _MOVING)

    def _linked(self) -> dict[int, int]:
        """Return the first values that follow from what the importer has set."""
        subject, graph = self.subject, self.graph
        values = {s: subject.first[s] for s in self.x + self.held if subject.first[s] not in graph.values}
        for slot, symbols in subject.slots(SlotKind.STATE).items():
            if subject.equations.circuit.interfaces[slot.path].states[slot.name].quaternion:
                parts = [values.get(symbol, symbol) for symbol in flat([symbols])]
                length = graph.apply("sqrt", graph.total(graph.multiply(part, part) for part in parts))
                values.update(
                    zip(flat([symbols]), [graph.apply("divide", p, length) for p in parts], strict=True)
                )
        return values

    def _lay_out(self) -> None:
        subject, graph = self.subject, self.graph
        roots = [n for nodes in self.results.values() for n in nodes]
        roots += [n for values in self.changes.values() for n in values.values()]
        nodes = graph.ancestors(roots)
        read = {*nodes, *graph.ancestors([*self.linked.values(), *self._lags()])}
        self.parameters = [
            p for p in subject.parameters if read.intersection(flat([subject.symbols[p.name]]))
        ]

        # What depends on the parameters alone is worked out once, before the start.
        late = dict.fromkeys([subject.origin, *self.changes["start"]], 1)
        fixed = {
            node
            for node, bits in zip(nodes, graph.supports(nodes, late, PARAMETER), strict=True)
            if graph.depends[node] <= PARAMETER and not bits
        }
        needed = {arg for node in nodes if node not in fixed for arg in graph.nodes[node][1]}.union(roots)
        self.prepared = {
            node: graph.symbol(PARAMETER) for node in sorted(needed & fixed) if graph.nodes[node][1]
        }

        guards = len(self.events) + len(self.watched)
        regions = {
            "TIME": [subject.time],
            "INPUT": subject.u,
            "PARAMETER": flat(subject.symbols[each.name] for each in self.parameters),
            "STATE": self.x,
            "RATE": graph.symbols(0, len(self.x)).tolist(),
            "OUTPUT": graph.symbols(0, len(self.results["outputs"])).tolist(),
            "INDICATOR": graph.symbols(0, guards).tolist(),
            "HELD": self.held,
            "AHEAD": [self.ahead],
            "NUDGE": [self.nudge],
            "ORIGIN": [subject.origin],
            "TAP": flat(subject.slots(SlotKind.TAP).values()),
            "TICK": flat(subject.slots(SlotKind.TICK).values()),
            "FIRED": flat(subject.slots(SlotKind.FIRED).values()),
            "BRANCH": list(self.branches.values()),
            "PREPARED": list(self.prepared.values()),
        }
        self.place: dict[int, int] = {}
        self.regions: dict[str, range] = {}
        for name, symbols in regions.items():
            self.regions[name] = range(len(self.place), len(self.place) + len(symbols))
            self.place.update(zip(symbols, self.regions[name], strict=True))

    def _lags(self) -> list[int]:
        """Return the delay of each tap."""
        lines = self.subject.equations.lines
        return self.subject.bound(flat(np.repeat(line.delays, line.taps[0].size) for line in lines))

    def variables(self) -> dict[str, list[Variable]]:
        """Return what the importer sees, by region."""
        subject, place = self.subject, self.place
        inputs = [
            Variable(name, place[symbol], port.unit, subject.number(symbol))
            for port in subject.inputs
            for name, symbol in _elements(port.name, port.nodes)
        ]
        parameters = [
            Variable(name, place[symbol], each.unit, float(each.value.flat[k]))
            for each in self.parameters
            for k, (name, symbol) in enumerate(_elements(each.name, subject.symbols[each.name]))
            if k in each.places.values()
        ]
        states = [
            Variable(name, place[symbol], unit, self._start(symbol), jumps=symbol in self.at_event)
            for slot, symbols in subject.slots(SlotKind.STATE).items()
            for unit in [subject.model.unit(f"{slot.path}.{slot.name}")]
            for name, symbol in _elements(f"{slot.path}.{slot.name}", symbols)
        ]
        rates = [Variable(f"der({state.name})", state.place + len(states)) for state in states]
        named = [
            (name, port.unit) for port in subject.outputs for name, _ in _elements(port.name, port.nodes)
        ]
        outputs = [
            Variable(name, at, unit, discrete=not self.graph.depends[node] & _MOVING, reads=reads)
            for (name, unit), at, node, reads in zip(
                named, self.regions["OUTPUT"], self.results["outputs"], self._dependencies(), strict=True
            )
        ]
        indicators = [Variable(f"indicator[{k}]", at) for k, at in enumerate(self.regions["INDICATOR"])]
        groups = [inputs, parameters, states, rates, outputs, indicators]
        return dict(zip(("INPUT", "PARAMETER", "STATE", "RATE", "OUTPUT", "INDICATOR"), groups, strict=True))

    def _start(self, symbol: int) -> float | None:
        calculated = symbol in self.changes["start"] or self.subject.first[symbol] not in self.graph.values
        return None if calculated else self.subject.number(symbol)

    def _dependencies(self) -> list[tuple[int, ...]]:
        """Return what each output reads at once: between instants, or by way of a tick or an event."""
        graph, symbols = self.graph, self.subject.u + self.x
        labels = {symbol: 1 << k for k, symbol in enumerate(symbols)}
        crossings = self.results["monitors"][len(self.subject.equations.channels) :][: len(self.events)]
        flags = flat(self.subject.slots(SlotKind.FIRED).values())
        fresh = dict(zip(flags, crossings, strict=True)) | self.at_tick
        resets = {s: node for s, node in self.at_event.items() if s not in labels}
        while True:
            grown = dict(labels)
            for values in (fresh, resets):
                for symbol, bits in zip(
                    values, graph.supports(list(values.values()), labels, EVERY_KIND), strict=True
                ):
                    grown[symbol] = grown.get(symbol, 0) | bits
            grown |= dict.fromkeys(
                flat(self.subject.slots(SlotKind.NEXT).values()), 0
            )  # those wait for a later tick
            if grown == labels:
                break
            labels = grown
        supports = graph.supports(self.results["outputs"], labels, EVERY_KIND)
        return [tuple(self.place[symbols[k]] for k in set_bits(bits)) for bits in supports]

    def tables(self, variables: Mapping[str, list[Variable]]) -> str:
        """Return the sizes, places and tables that the runtime needs."""
        subject, equations = self.subject, self.subject.equations
        edges: list[float] = []

        def surface(switch: Switch) -> str:
            if switch.edges is AT_ZERO or switch.repeats:
                kind = "AT_ZERO" if not switch.repeats else "AT_HALVES" if switch.edges[0] else "AT_INTEGERS"
                return f"{kind}, 0, 0"
            edges.extend(switch.edges.tolist())
            return f"AT_EDGES, {len(edges) - len(switch.edges)}, {len(switch.edges)}"

        guards = [
            f"{{{literal(guard.label)}, {{EVENT, 0, 0}}, {event.direction:d}, {event.stop:d}, "
            f"{event.at_start:d}, {subject.is_armed(guard.label):d}}}"
            for guard in self.events
            if (event := guard.event)
        ]
        known = [guard for guard in equations.guards if guard.switch]
        owners = dict(
            zip(self._timed(subject.bound(g.switch.node for g in known if g.switch)), known, strict=True)
        )
        for switch in self.watched:
            label = owners[switch.node].label if switch.node in owners else "the diagram"
            guards.append(f"{{{literal(label)}, {{{surface(switch)}}}, 0, 0, 0, 0}}")
        foreseen = [f"{{{surface(switch)}}}" for switch in self.foreseen]
        clocks = {symbol: clock for clock, symbols in subject.clocks().items() for symbol in symbols}
        ticks = [clocks[symbol] for symbol in flat(subject.slots(SlotKind.TICK).values())]
        taps, channel = [], 0
        for line in equations.lines:
            width = line.taps[0].size
            taps += [f"{{{literal(line.port[0])}, {channel + k}}}" for k in range(width)] * len(line.taps)
            channel += width
        starts = {v.place: v.start for group in variables.values() for v in group if v.start is not None}
        first = {self.place[symbol]: subject.number(symbol) for symbol in self.x + self.held} | starts
        count = self.regions["HELD"].stop
        sizes = {f"{name}_AT": region.start for name, region in self.regions.items()}
        sizes |= {f"{name}S": len(self.regions[name]) for name in ("INPUT", "STATE", "OUTPUT", "TAP", "TICK")}
        sizes |= {"NUMBERS": len(self.place), "GUARDS": len(guards), "EVENTS": len(self.events)}
        sizes |= {"CHANNELS": channel, "FORESEEN": len(foreseen), "RESETS": int(bool(self.at_event))}
        return "\n".join(
            [
                f"enum {{\n{listed(f'{name} = {size}' for name, size in sizes.items())}\n}};\n",
                table("first_values", [first.get(k, 0.0) for k in range(count)]),
                _array(
                    "char",
                    "settable",
                    [str(int(k in starts)) for k in range(self.regions["RATE"].start)],
                    "0",
                ),
                _array("char *const", "state_names", [literal(v.name) for v in variables["STATE"]], "0"),
                _array("Guard", "guards", guards, "{0, {EVENT, 0, 0}, 0, 0, 0, 0}"),
                _array("Surface", "foreseen", foreseen, "{EVENT, 0, 0}"),
                _array("Clock", "clocks", [f"{{{number(p)}, {number(o)}}}" for p, o in ticks], "{0, 0}"),
                _array("Tap", "taps", taps, "{0, 0}"),
                table("surface_edges", [*edges, 0.0]),
            ]
        )

    def functions(self) -> str:
        """Return the equations. Each function reads `v`, and either changes it or fills `out`."""
        graph, unit = self.graph, Unit(self.graph, "v", "first_values", "surface_edges")
        places, texts = {symbol: f"v[{place}]" for symbol, place in self.place.items()}, []
        unit.routine("count_below")

        def short(nodes: Iterable[int]) -> list[int]:
            return graph.substitute(list(nodes), dict(self.prepared), EVERY_KIND)

        prepare = {symbol: node for node, symbol in self.prepared.items()} | self.linked
        changes = {
            name: dict(zip(new, short(new.values()), strict=True)) for name, new in self.changes.items()
        }
        for name, values in ({"prepare": prepare} | changes).items():
            scope = Scope(unit, places)
            scope.assign(values)
            texts.append(function(f"static void model_{name}(double *v)", scope.lines))
        for name, nodes in (self.results | {"lags": self._lags()}).items():
            scope = Scope(unit, places)
            scope.fill("out", short(nodes))
            texts.append(function(f"static void model_{name}(const double *v, double *out)", scope.lines))
        return unit.preamble() + "\n".join(texts)


def _elements(name: str, nodes: np.ndarray) -> list[tuple[str, int]]:
    return list(zip(element_names(name, nodes.shape), flat([nodes]), strict=True))


def _array(kind: str, name: str, items: Sequence[str], spare: str) -> str:
    """Return a table's definition. C has no empty array, so each ends with a spare item."""
    return f"static const {kind} {name}[] = {{\n{listed([*items, spare])}\n}};\n"
