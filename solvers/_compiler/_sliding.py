"""Motion along a switching surface, after Filippov.

Where both branches of a switch drive its argument g back to zero, the motion is the mixture of the two
that keeps g there. A model is rebuilt for this only once a run has been seen to slide. Each such switch
then gets a mode: -1 or 1 on a branch, and 0 while it slides. Events change the modes.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import Event
from .._expressions._derivatives import tangents
from .._expressions._graph import DELAYED, ONE, STATE, TIME, ZERO, as_nodes, flat
from .._expressions._operations import solve
from .._expressions._symbols import Symbol, nodes_of
from .._native._codes import MAY_SLIDE
from ._assembly import lay_out, watched
from ._case import Case
from ._compiled import CompiledModel
from ._equations import Equations, Guard
from ._slots import HELD_KINDS, Slot, SlotKind

_MOVING = STATE | TIME | DELAYED
_UNDECIDED = 2.0  # the mode at the start
# A switch's row of MODES is its mode, the level of g at which a branch ends, and the band of a slide.
MODES, _FIRED = Slot(SlotKind.MODE, "", "sliding"), Slot(SlotKind.FIRED, "", "sliding")
_EXITS = 4


def surface_of(equations: Equations, argument: int) -> tuple[int, bool]:
    """Return a switch's argument without constant factors, and whether these turn its sign."""
    graph, turned = equations.graph, False
    while True:
        op, args, _ = graph.nodes[argument]
        factors = [arg for arg in args if arg in graph.values]
        if op == "negative" or (op == "multiply" and factors) or (op == "divide" and factors == [args[1]]):
            turned ^= op == "negative" or bool(graph.values[factors[0]] < 0)
            (argument,) = set(args) - set(factors)
        else:
            return argument, turned


class _Mixer:
    """Rewrites expressions as mixtures of the branches of some surfaces."""

    def __init__(self, base: Equations, surfaces: list[int], modes: list[Any]) -> None:
        self.base, self.graph, self.modes = base, modes[0].graph, modes
        graph, self.sliding = self.graph, [(mode == 0).node for mode in modes]
        tests = self._tests(surfaces)
        sides = [(mode > 0).node for mode in modes]  # a sliding switch counts as on its lower branch
        self.lower = self._memo(tests, sides)
        self.upper = [self._memo(tests, [*sides[:j], ONE, *sides[j + 1 :]]) for j in range(len(modes))]
        self.surfaces = graph.substitute(surfaces, self.lower, _MOVING)
        lowest = self.rates(graph.substitute(base.rhs, self.lower, _MOVING))
        raised = [self.rates(graph.substitute(base.rhs, memo, _MOVING)) for memo in self.upper]
        both = graph.each("multiply", np.array(self.sliding)[:, None], self.sliding)
        effects = graph.each("subtract", np.array(raised).T, np.array(lowest)[:, None])
        matrix = graph.each("where", both, effects, np.where(np.eye(len(modes)), ONE, ZERO))
        needed = graph.each("where", self.sliding, graph.each("negative", lowest), ZERO)
        self.weights = solve(graph, matrix, needed[:, None]).ravel().tolist()  # of the upper branches
        # How each surface moves on either branch of its own switch, with the others' branches as they are.
        below = [self._memo(tests, [*sides[:j], ZERO, *sides[j + 1 :]]) for j in range(len(modes))]
        self.either = [
            (self.rates(graph.substitute(base.rhs, memo, _MOVING))[j], raised[j][j])
            for j, memo in enumerate(below)
        ]

    def _tests(self, surfaces: list[int]) -> dict[int, tuple[int, bool | None]]:
        """Return each comparison on a surface: which one, and whether it is true above. None is for ==."""
        graph, base, tests = self.graph, self.base, {}
        view, roots = (
            replace(base, graph=graph),
            base.rhs + base.tick + base.reset + flat(base.signals.values()),
        )
        for node in graph.ancestors(roots + [guard.node for guard in base.guards], through=_MOVING):
            op, args, _ = graph.nodes[node]
            if op in ("less", "less_equal", "equal"):
                surface, turned = surface_of(view, graph.subtract(args[1], args[0]))
                mirror, back = surface_of(view, graph.subtract(args[0], args[1]))
                for found, above in ((surface, not turned), (mirror, back)):
                    if found in surfaces:
                        tests[node] = surfaces.index(found), None if op == "equal" else above
        return tests

    def _memo(self, tests: dict[int, tuple[int, bool | None]], sides: list[int]) -> dict[int, int]:
        return {
            node: ZERO if above is None else sides[j] if above else self.graph.subtract(ONE, sides[j])
            for node, (j, above) in tests.items()
        }

    def rates(self, rhs: list[int]) -> list[int]:
        return tangents(
            self.graph, self.surfaces, {self.base.time: ONE, **dict(zip(self.base.x, rhs, strict=True))}
        )

    def mixed(self, nodes: list[int]) -> list[int]:
        graph = self.graph
        lower = graph.substitute(nodes, self.lower, _MOVING)
        uppers = [graph.substitute(nodes, memo, _MOVING) for memo in self.upper]
        return [
            graph.total(
                [
                    low,
                    *(
                        graph.apply("scale", w, graph.subtract(high, low))
                        for w, high in zip(self.weights, highs, strict=True)
                    ),
                ]
            )
            for low, *highs in zip(lower, *uppers, strict=True)
        ]


def _rules(mixer: _Mixer, j: int, held: list[Any], fired: list[Any]) -> tuple[list[Any], list[Any]]:
    """Return a switch's event values, and its mode, level and band after any of them."""
    graph, base, (mode, level, band) = mixer.graph, mixer.base, held

    def symbol(node: int) -> Any:
        return Symbol(graph, node)

    g, weight, (below, above) = (
        symbol(mixer.surfaces[j]),
        symbol(mixer.weights[j]),
        map(symbol, mixer.either[j]),
    )
    sliding, undecided = mode == 0, mode == _UNDECIDED
    leaving = np.where(undecided, 1.0, -mode * (g - level) - 1e-4 * band)
    crossings = [np.where(sliding, weight - 1, leaving)]
    crossings += [np.where(sliding, value, -1.0) for value in (-weight, g - 2 * band, -g - 2 * band)]
    read = set(graph.ancestors([g.node], through=STATE))
    parts = [symbol(tangents(graph, [g.node], {x: x})[0]) for x in base.x if x in read]
    # Within the band, the argument is on the surface to the accuracy of the states and of the time.
    width = 1e-6 * sum(map(abs, parts)) + 1e-10 * (abs(symbol(base.time)) + 1e-3) * (abs(below) + abs(above))
    side = np.where(g == 0, np.where(below + above > 0, 1.0, -1.0), np.where(g > 0, 1.0, -1.0))
    strayed = (abs(g) > width) | (fired[2] + fired[3] > 0)
    arriving = np.where(above < below, 0.0, np.where(undecided, side, -mode))
    new_mode = np.where(strayed, side, np.where(sliding, np.where(weight > 0.5, 1.0, -1.0), arriving))
    new = [new_mode, np.where(strayed, 0.0, g), width]
    return crossings, [
        np.where(sum(fired) > 0, after, before) for after, before in zip(new, held, strict=True)
    ]


def _with_sliding(base: Equations, labels: dict[int, Guard]) -> Equations:
    graph, slots, count = base.graph.copy(), copy(base.slots), len(labels)
    slots.graph, slots.nodes = graph, {slot: base.slots.nodes[slot] for slot in base.places}
    held, fired = (
        [[Symbol(graph, node) for node in row] for row in slots.get(*slot, (count, width)).tolist()]
        for slot, width in ((MODES, 3), (_FIRED, _EXITS))
    )
    mixer = _Mixer(base, list(labels), [row[0] for row in held])
    crossings, after = zip(*[_rules(mixer, j, held[j], fired[j]) for j in range(count)], strict=True)

    def mixed(values: dict[Any, np.ndarray]) -> dict[Any, np.ndarray]:
        nodes = iter(mixer.mixed(flat(values.values())))
        return {
            key: as_nodes([next(nodes) for _ in range(old.size)], old.shape) for key, old in values.items()
        }

    rhs, channels, own = mixer.mixed(base.rhs), mixer.mixed(base.channels), base.guards[: base.event_count]
    events = [
        replace(guard, node=node) for guard, node in zip(own, mixer.mixed([g.node for g in own]), strict=True)
    ]
    for guard, values in zip(labels.values(), crossings, strict=True):
        events += [
            replace(guard, node=node, event=Event(1, at_start=True))
            for node in flat([nodes_of(graph, values)])
        ]
    owners = {guard.switch.node: guard.label for guard in base.guards if guard.switch}
    fitted = channels + [event.node for event in events]
    symbols, places, starts = lay_out(
        slots, {kind: [s for s in slots.nodes if s.kind == kind] for kind in SlotKind}
    )
    at_tick, at_event = mixed(base.at_tick), mixed(base.at_event) | {MODES: nodes_of(graph, after)}
    moving, kept = (
        [slot for slot in places if slot.kind in kinds] for kinds in ([SlotKind.STATE], HELD_KINDS)
    )
    slopes = tangents(
        graph,
        [event.node for event in events[: len(own)]],
        {base.time: ONE, **dict(zip(base.x, rhs, strict=True))},
    )
    return replace(
        base,
        slots=slots,
        graph=graph,
        signals=mixed(base.signals),
        symbols=symbols,
        places=places,
        starts=starts,
        place_of={symbol: place for place, symbol in enumerate(symbols)},
        memory=symbols[base.n :],
        rhs=rhs,
        channels=channels,
        loop_solutions=graph.substitute(base.loop_solutions, mixer.lower, _MOVING),
        guards=events + watched(graph, rhs, fitted, owners, next(iter(labels.values())).label),
        event_count=len(events),
        slopes=slopes + [ZERO] * (len(events) - len(own)),
        at_tick=at_tick,
        tick=flat(at_tick.get(slot, slots.nodes[slot]) for slot in kept) if base.clocked else [],
        at_event=at_event,
        reset=flat(at_event.get(slot, slots.nodes[slot]) for slot in moving + kept),
    )


class SlidingModel(CompiledModel):
    """A model that can slide on some `surfaces`, each given with a guard of the `plain` model."""

    def __init__(self, plain: CompiledModel, surfaces: dict[int, Guard]) -> None:
        self.plain, self.surfaces = plain, surfaces
        self.equations = _with_sliding(plain.equations, surfaces)
        self.case = Case(self.equations)
        self._reset_caches()

    def __reduce__(self) -> tuple[Any, ...]:
        return SlidingModel, (self.plain, self.surfaces)

    def case_like(self, other: Case) -> Case:
        """Return a case with the blocks and numbers of the plain model's, or of another sliding one's."""
        case = self.case.copy()
        case.blocks, case.interfaces = other.blocks, other.interfaces
        for slot in self.plain.equations.places:
            case.numbers[self.equations.places[slot]] = other.numbers[other.equations.places[slot]]
        case.put(MODES, [[_UNDECIDED, 0.0, 0.0]] * len(self.surfaces))
        return case


def sliding_on(model: CompiledModel, culprit: int) -> SlidingModel | None:
    """Return a model that can also slide where a guard chatters, or None if that is no such place."""
    plain, surfaces = (model.plain, dict(model.surfaces)) if isinstance(model, SlidingModel) else (model, {})
    if not model.program.listing.guard_table[culprit, MAY_SLIDE]:
        return None
    # The block's other switches join at once, since each further pass would start the run again.
    for guard, row in zip(plain.equations.guards, plain.program.listing.guard_table, strict=True):
        if row[MAY_SLIDE] and guard.label == model.equations.guards[culprit].label:
            surfaces.setdefault(surface_of(plain.equations, guard.node)[0], guard)
    if not surfaces or (isinstance(model, SlidingModel) and surfaces.keys() == model.surfaces.keys()):
        return None
    key = tuple(surfaces)
    if key not in plain.sliders:
        plain.sliders[key] = SlidingModel(plain, surfaces)
    return plain.sliders[key]
