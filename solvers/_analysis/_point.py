"""Operating points: a value for every symbol of a model."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, DesignError, ParameterError
from ...core._checks import as_scalar
from .._compiler._audit import first_fault
from .._compiler._case import Case, nudge
from .._compiler._compiled import CompiledModel, check_first_loops
from .._compiler._elements import whole_states
from .._compiler._equations import Equations
from .._compiler._names import elements_of, listing, pick_with_angles, split_axes, split_index
from .._compiler._slots import MOVING_KINDS, ORIGIN, Slot, SlotKind
from .._expressions._evaluate import evaluate, evaluate_all
from .._expressions._graph import HELD, flat
from .._expressions._operations import Normal
from .._results._angles import angles
from .._results._run import Run, trajectory_of

_MOST_SWITCHINGS = 20


@dataclass
class Point:
    """A model with its numbers at a time. At a jump, `time` is a moment after it."""

    model: CompiledModel
    case: Case
    time: float

    @property
    def known(self) -> dict[int, Any]:
        return self.case.point(self.time)

    def values(self, nodes: list[int]) -> np.ndarray:
        return evaluate(self.case.equations.graph, nodes, self.known)


class OperatingPoint(Mapping[str, Any]):
    """A steady state, found by `trim`: a mapping from each state's path to its value.

    ``point["law.torque"]`` also gives any port. Pass it to `linearize` as ``at=point``, or to `simulate`
    as ``initial=point, parameters=point.parameters``.

    Attributes
    ----------
    parameters : dict
        The parameters that were given or solved for.
    t : float
        The time at which the sources were read.
    undetermined : list of str
        The states and parameters that could have other values in a steady state nearby, such as the
        position of a free body. Empty if there is no other nearby.
    """

    def __init__(
        self, point: Point, parameters: Mapping[str, Any], t: float, undetermined: Collection[str] = ()
    ) -> None:
        self._point, self.parameters, self.t = point, dict(parameters), t
        self.undetermined = list(undetermined)

    def __getitem__(self, name: str) -> Any:
        equations = self._point.case.equations
        nodes = equations.signals[pick_with_angles(equations, name, "output").keys[0]]
        values, axes = self._point.values(flat([nodes])), split_axes(name)[1]
        return angles(values, axes) if axes else values[elements_of(name, nodes.shape)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._point.model.states)

    def __len__(self) -> int:
        return len(self._point.model.states)

    def __repr__(self) -> str:
        with np.printoptions(precision=6, suppress=True, threshold=12):
            lines = [f"  {name} = {np.asarray(value)}" for name, value in {**self, **self.parameters}.items()]
        if self.undetermined:
            lines.append(f"Not unique: the equations leave {listing(self.undetermined, most=8)} open.")
        return "\n".join([f"<OperatingPoint of {self._point.model.name!r} at t = {self.t:g}>", *lines])


At = Mapping[str, Array] | Run | None


def ticking(equations: Equations, paths: Collection[str]) -> dict[int, Any]:
    """Return the values with which these clocks tick, and draw no noise."""
    known: dict[int, Any] = {
        int(equations.slots.nodes[Slot(SlotKind.TICK, path, "")]): np.float64(path in paths)
        for path in equations.clocked
    }
    randoms = [key for key in equations.at_tick if key.kind == SlotKind.RANDOM]
    return known | {node: np.float64(0) for key in randoms for node in draws(equations, key)}


def draws(equations: Equations, port: Slot) -> list[int]:
    """Return the nodes of the standard normal numbers that a Random port takes at a tick."""
    graph = equations.graph
    items = [
        node
        for node in graph.ancestors(flat([equations.at_tick[port]]), through=HELD)
        if graph.nodes[node][0] == "item" and isinstance(graph.nodes[graph.nodes[node][1][0]][2], Normal)
    ]
    return sorted(items, key=lambda node: graph.nodes[node][2])


def point_for(at: At | Callable[[Any], At], case: Any, given: str) -> At:
    """Return the point of one case of a search. `given` says what a function for it must take."""
    if not callable(at) or hasattr(at, "ninputs"):
        return at  # type: ignore[return-value]
    require_arguments("A function in at=", at, 1, given)
    return at(case)


def require_arguments(name: str, function: Callable[..., Any], count: int, given: str) -> None:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        raise ParameterError(f"{name} must take {count} argument{'s' * (count > 1)}: {given}.") from None
    except ValueError:  # it has no signature to check
        pass


def steady_model(
    model: CompiledModel, parameters: Mapping[str, Any] | None, named: Collection[str] = ()
) -> tuple[CompiledModel, Case, set[str]]:
    """Return the model and case with the blocks' ``steady_parameters``, and the states that those take away.

    So a wheel loses its imbalance, which never lets it settle. It keeps it if one of those states is `named`.
    """
    whole, case = model.with_parameters(parameters)
    changes = {
        f"{path}.{name}": value
        for path, block in case.blocks.items()
        if hasattr(block, "steady_parameters")
        for name, value in block.steady_parameters().items()
    }
    if changes:
        rest = {name: v for name, v in (parameters or {}).items() if split_index(name)[0] not in changes}
        steady, steady_case = model.with_parameters(rest | changes)
        lost = set(whole.states) - set(steady.states)
        if lost.isdisjoint(split_index(str(name))[0] for name in named):
            return steady, steady_case, lost
    return whole, case, set()


def operating_point(
    model: CompiledModel,
    at: At,
    t: float | None,
    parameters: Mapping[str, Any] | None,
    outputs: Collection[str] = (),
) -> Point:
    """Return the point that `linearize`'s arguments describe."""
    if not isinstance(at, Mapping | Run | None):
        raise ParameterError(
            f'at must be a dict of states such as {{"hub.rate": [0, 0, 1]}}, a result of trim or a Run, '
            f"not {at!r}. A time goes in t=."
        )
    if isinstance(at, Run | OperatingPoint) and isinstance(parameters, Mapping | None):
        parameters = at.parameters | dict(parameters or {})
    model, case, lost = steady_model(model, parameters, [*outputs, *(at if isinstance(at, Mapping) else ())])
    if isinstance(at, Run):
        point = _along(model, case, at, t, lost)
    else:
        start = as_scalar("t", getattr(at, "t", 0.0) if t is None else t)
        point = starting_point(model, case, at or {}, start)
        if isinstance(at, OperatingPoint):  # its delays are settled, whatever history they declare
            _copy_slots(
                case,
                at._point.case.equations,
                at._point.case.numbers,
                (SlotKind.TAP, SlotKind.HELD, SlotKind.GUESS, SlotKind.DELAY),
            )
            case.put(ORIGIN, -np.inf)
    check_first_loops(case, point.time)
    return point


def starting_point(model: CompiledModel, case: Case, states: Mapping[str, Any], start: float) -> Point:
    """Return the point at which a run would be just after its start, but without noise."""
    case.set_states(whole_states(case, states))
    case.begin(start)
    point, equations = Point(model, case, start + nudge(start)), case.equations
    clocks = {path: case.interfaces[path].clock for path in equations.clocked}
    due = [path for path, clock in clocks.items() if clock and clock.offset <= start]
    held = {key: nodes for key, nodes in equations.at_tick.items() if key.kind == SlotKind.HELD}
    _assign(point, held, ticking(equations, due))
    _settle_modes(point)
    return point


def require_finite(point: Point, numbers: np.ndarray) -> None:
    """Say where NaN or infinity arises, if some numbers worked out at a point have any."""
    if not np.isfinite(numbers).all() and (
        fault := first_fault(point.case.equations, point.case.blocks, point.known)
    ):
        raise DesignError(f"At the operating point, {fault[0]}") from fault[1]


def _assign(point: Point, slots: Mapping[Slot, np.ndarray], given: Mapping[int, Any]) -> None:
    if slots:
        values = evaluate_all(point.case.equations.graph, flat(slots.values()), {**point.known, **given})
        for key, nodes in slots.items():
            point.case.put(key, [values[node] for node in flat([nodes])])


def _settle_modes(point: Point) -> None:
    """Fire the events that put a block in its right mode at the start."""
    equations = point.case.equations
    events = equations.guards[: equations.event_count]
    sides = np.array([guard.event.direction * guard.event.at_start for guard in events if guard.event])
    flags = equations.symbols[equations.starts[SlotKind.FIRED] :][: len(events)]
    for _ in range(_MOST_SWITCHINGS if sides.any() and equations.at_event else 0):
        fired = sides * point.values([guard.node for guard in events]) > 0
        if not fired.any():
            break
        _assign(point, equations.at_event, dict(zip(flags, fired * 1.0, strict=True)))


def _along(model: CompiledModel, case: Case, run: Run, t: float | None, lost: set[str]) -> Point:
    if not len(run.t):
        raise ParameterError("That run has no results to linearize at.")
    t = run.t[-1] if t is None else as_scalar("t", t)
    row = len(run.t) - 1 - int(np.argmin(np.abs(run.t - t)[::-1]))  # of both sides of a jump, the later
    if abs(run.t[row] - t) > 1e-12 * np.abs(run.t).max():
        raise ParameterError(
            f"t = {t:g} is not an output time of the run; the nearest is {run.t[row]:.12g}. "
            "Take times from run.t, or ask simulate for this one."
        )
    trajectory = trajectory_of(run)
    ours, theirs = case.equations, trajectory.model.equations
    sizes = [
        {
            (key, place.stop - place.start)
            for key, place in equations.places.items()
            if key.kind in MOVING_KINDS and f"{key.path}.{key.name}" not in lost
        }
        for equations in (ours, theirs)
    ]
    if sizes[0] != sizes[1]:
        _, path, name = min(sizes[0] ^ sizes[1])[0]
        raise ParameterError(
            f"That run does not fit this model: they differ at {path}.{name}. Pass its states in a dict."
        )
    known = trajectory.known(row)
    numbers = np.array([known[symbol] for symbol in theirs.symbols])
    _copy_slots(case, theirs, numbers, (*MOVING_KINDS, SlotKind.GUESS, SlotKind.HISTORY, SlotKind.ORIGIN))
    time = float(known[theirs.time])
    return Point(model, case, time if time != run.t[row] else time + nudge(time))


def _copy_slots(case: Case, source: Equations, numbers: np.ndarray, kinds: tuple[SlotKind, ...]) -> None:
    for key, place in source.places.items():
        target = case.equations.places.get(key)
        if key.kind in kinds and target and target.stop - target.start == place.stop - place.start:
            case.numbers[target] = numbers[place]
