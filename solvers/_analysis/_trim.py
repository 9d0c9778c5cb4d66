"""Find a steady state."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import Array, DesignError, Diagram, ParameterError
from ...core._checks import as_scalar, checked_keywords
from ...core._errors import UnknownNameError, suggest_names, warn
from .._compiler._elements import whole_states
from .._compiler._equations import element_names
from .._compiler._model import Model
from .._compiler._names import as_names, elements_of, listing, pick, shaped, split_index
from .._compiler._slots import ORIGIN, Slot, SlotKind
from .._expressions._derivatives import tangents
from .._expressions._evaluate import evaluate_all
from .._expressions._graph import ONE, PROBE, flat
from .._results._validity import check_point
from ._newton import Attempt, Newton
from ._point import OperatingPoint, Point, require_finite, starting_point, steady_model, ticking
from ._subsystem import model_of
from ._tape import Tape


@checked_keywords
def trim(
    system: Diagram | Model,
    fixed: Mapping[str, Array] | None = None,
    free: str | Sequence[str] = (),
    *,
    drifting: str | Sequence[str] = (),
    guess: Mapping[str, Array] | None = None,
    t: float = 0.0,
    parameters: Mapping[str, Any] | None = None,
) -> OperatingPoint:
    """Find the steady state near a guess, solving for all states at once.

    Sampled states and delays settle too, without noise. States that the equations leave open, such as
    the position of a free body, stay at their guess. Any name may pick an element, as in ``"hub.rate[2]"``.

    Parameters
    ----------
    system : Diagram or Model
    fixed : dict, optional
        The values that some states, inputs or outputs must have. A source that feeds a fixed port
        directly is set to match.
    free : list of str
        What else to solve for: parameters such as ``"thrust.value"``, or ports that a `Constant` or
        `Step` feeds directly.
    drifting : list of str
        States that keep their guess and need not be at rest, such as the attitude in a steady spin.
    guess : dict, optional
        States that differ from the initial state, to start the search from.
    t : float
        The time at which the sources are read.
    parameters : dict, optional
        Values by path. For a free parameter, this is the guess.

    Returns
    -------
    OperatingPoint

    Raises
    ------
    DesignError
        If there is no such point, or none was found. It names the equations that are not met.

    Warns
    -----
    FlexcraftWarning
        If the search had to choose among many steady states, as when two integrators share one load.
    ValidityWarning
        If a block is outside its range of validity at the steady state.

    Examples
    --------
    >>> from flexcraft.blocks import Constant, Ode
    >>> from flexcraft.core import Diagram
    >>> tank = Diagram()
    >>> _ = tank.add("inflow", Constant(1)), tank.add("level", Ode(lambda t, x, u: u - np.sqrt(x), 1.0))
    >>> _ = tank.connect("inflow", "level")
    >>> point = trim(tank, fixed={"level": 9}, free=["inflow.value"])
    >>> point.parameters
    {'inflow.value': 3.0}
    """
    for role, given in (("fixed", fixed), ("guess", guess)):
        if not isinstance(given, Mapping | None):
            raise ParameterError(f'{role} must be a dict such as {{"hub.rate": [0, 0, 1]}}, not {given!r}.')
    t, base = as_scalar("t", t), model_of(system)
    named = [*(fixed or {}), *(guess or {}), *as_names("drifting", drifting)]
    model, case, _ = steady_model(base, parameters, named)
    point = starting_point(model, case, guess or {}, t)
    problem = _Problem(point)
    for name in as_names("drifting", drifting):
        problem.drift(name)
    problem.fix(fixed or {})
    for name in as_names("free", free):
        problem.free(name)
    undetermined = problem.solve()
    found = dict(parameters or {}) | problem.parameters()
    try:
        settled, checked, _ = steady_model(base, found, named)
    except ParameterError as error:
        raise DesignError(f"The steady state needs a value that is not allowed. {error}") from None
    if settled is model:
        case.blocks, case.interfaces = checked.blocks, checked.interfaces
    check_point(case.equations, point.values)
    return OperatingPoint(point, found, t, undetermined)


class _Problem:
    """The unknowns, as places in the case's numbers, and the expressions that must vanish."""

    def __init__(self, point: Point) -> None:
        self.point, self.case, self.equations = point, point.case, point.case.equations
        equations, self.graph = self.equations, self.equations.graph.copy()
        self.place = {symbol: k for k, symbol in enumerate(equations.symbols)}
        self.unknowns: set[int] = set()
        self.steady: dict[int, tuple[str, int]] = {}  # by place: the equation's name and its residual
        self.wanted: list[tuple[str, int]] = []
        slots = equations.slots.nodes
        for key in equations.states:
            self._settle(
                Slot(SlotKind.STATE, *key),
                "the rate of",
                equations.rhs[equations.places[Slot(SlotKind.STATE, *key)]],
            )
        following = {key: nodes for key, nodes in equations.at_tick.items() if key.kind != SlotKind.RANDOM}
        for line in equations.lines:
            following[Slot(SlotKind.TAP, *line.port)] = np.broadcast_to(
                equations.signals[line.source], line.taps.shape
            )
            by = equations.circuit.interfaces[line.port[0]].delayed[line.port[1]].by.ravel()
            earlier = equations.signals[line.port].reshape(len(by), -1)[by != 0]
            self.case.put(Slot(SlotKind.TAP, *line.port), point.values(flat([earlier])))
        for slot, nodes in following.items():
            self._settle(slot, "the change in", flat([self.graph.each("subtract", nodes, slots[slot])]))
        # A steady state has no start, and a delayed source has caught up with the source.
        self.case.put(ORIGIN, -np.inf)
        self.case.numbers[equations.starts[SlotKind.DELAY] : equations.starts[SlotKind.HISTORY]] = 0.0

    def _settle(self, key: Slot, what: str, residuals: list[int]) -> None:
        labels = element_names(".".join(key[1:]), self.equations.slots.nodes[key].shape)
        for k, (label, node) in enumerate(
            zip(labels, residuals, strict=True), self.equations.places[key].start
        ):
            self.unknowns.add(k)
            self.steady[k] = f"{what} {label}", node

    def _state_places(self, name: str) -> list[int]:
        key = self.equations.find_state(split_index(name)[0])
        elements = elements_of(name, self.equations.signals[key].shape).ravel()
        slots = (
            self.equations.places.get(Slot(kind, *key))
            for kind in (SlotKind.STATE, SlotKind.DISCRETE, SlotKind.NEXT)
        )
        return [place.start + k for place in slots if place for k in elements.tolist()]

    def drift(self, name: str) -> None:
        for k in self._state_places(name):
            self.unknowns.discard(k)
            self.steady.pop(k, None)

    def fix(self, fixed: Mapping[str, Array]) -> None:
        faces = self.equations.circuit.interfaces
        for name in as_names("fixed", fixed):
            picked = pick(self.equations, name, "output")
            (path, port), signal = picked.keys[0], self.equations.signals[picked.keys[0]]
            state = faces[path].states.get(port)
            if state and not (state.quaternion and split_index(name)[1]):
                self.case.set_states(whole_states(self.case, {name: fixed[name]}))
                self.unknowns -= set(self._state_places(name))
                continue
            values = shaped(name, fixed[name], elements_of(name, signal.shape).shape).ravel()
            for label, node, value in zip(
                picked.labels, signal.flat[list(picked.elements)], values, strict=True
            ):
                if (source := self._source(int(node))) is not None:
                    self.unknowns.add(source)
                self.wanted.append(
                    (f"the error in {label}", self.graph.subtract(int(node), self.graph.constant(value)))
                )

    def _source(self, node: int) -> int | None:
        """Return the place of the parameter that a signal just now is a copy of."""
        while self.graph.nodes[node][0] == "where":
            condition, chosen, other = self.graph.nodes[node][1]
            if any(self.place.get(n) in self.steady for n in self.graph.ancestors([condition])):
                return None  # a limit, not a source
            node = chosen if self.point.values([condition])[0] else other
        starts, k = self.equations.starts, self.place.get(node, -1)
        return k if starts[SlotKind.PARAMETER] <= k < starts[SlotKind.DELAY] else None

    def free(self, name: str) -> None:
        base, known = split_index(name)[0], self.point.model.parameters
        path, _, field = base.rpartition(".")
        if base in known and field not in self.equations.circuit.interfaces[path].ports:
            nodes = self.equations.circuit.kernels[path].parameters.get(field)
            place = self.equations.places.get(Slot(SlotKind.PARAMETER, path, field))
            if nodes is None or place is None:
                raise ParameterError(
                    f"{base} shapes its block, so trim cannot solve for it. Free a gain or a source's value."
                )
            used = np.flatnonzero(nodes)
            self.unknowns.update(place.start + np.flatnonzero(np.isin(used, elements_of(name, nodes.shape))))
            return
        try:
            picked = pick(self.equations, name, "input")
        except UnknownNameError:
            near = suggest_names(base, [*known, *self.equations.circuit.names()])
            raise UnknownNameError(f"{name} is not a parameter or port. {near}") from None
        for node in self.equations.signals[picked.keys[0]].flat[list(picked.elements)]:
            if (source := self._source(int(node))) is None:
                raise ParameterError(
                    f"No source sets {name} directly, so a run could not start from its trim. Wire a "
                    "Constant to it, or free the parameter that sets it. States are free already."
                )
            self.unknowns.add(source)

    def solve(self) -> list[str]:
        """Leave the solution in the case's numbers, and return what the equations leave open."""
        graph, equations, numbers = self.graph, self.equations, self.case.numbers
        places, named = sorted(self.unknowns), [*self.steady.values(), *self.wanted]
        attitudes = [key for key in equations.states if equations.circuit.port(key).quaternion]  # type: ignore[attr-defined]
        for key in attitudes:
            length = graph.total(graph.multiply(q, q) for q in flat([equations.signals[key]]))
            named.append((f"the error in the length of {'.'.join(key)}", graph.subtract(length, ONE)))
        roots, symbols = [node for _, node in named], [equations.symbols[k] for k in places]
        directions = graph.symbols(PROBE, len(places)).tolist()
        changes = tangents(graph, roots, dict(zip(symbols, directions, strict=True)))
        known = self.point.known | ticking(equations, equations.clocked)
        value_tape, slope_tape = Tape(graph, roots, known, []), Tape(graph, changes, known, directions)

        rng = np.random.default_rng(0)
        given = [
            symbol
            for k, symbol in enumerate(equations.symbols)
            if k >= equations.starts[SlotKind.PARAMETER] or k < equations.n
        ]
        rounded = known | {symbol: known[symbol] * (1 + 3e-14 * rng.uniform(-1, 1)) for symbol in given}

        def residuals(z: np.ndarray, known: dict[int, Any] = known) -> np.ndarray:
            point = known | dict(zip(symbols, z, strict=True))
            try:
                return value_tape(point)[:, 0]
            except Exception:  # Python code that is not defined here
                values = evaluate_all(graph, roots, point, lenient=True)
                return np.array([values[root] for root in roots])

        def jacobian(z: np.ndarray) -> np.ndarray:
            if not np.isfinite(residuals(z)).all():
                return np.full((len(roots), len(z)), np.nan)
            return slope_tape(known | dict(zip(symbols, z, strict=True)))[:, : len(z)]

        newton = Newton(residuals, jacobian, lambda z: np.abs(residuals(z, rounded) - residuals(z)))
        guess = numbers[places]
        with np.errstate(all="ignore"):
            attempt = newton.solve(guess)
            if attempt.worst > 1:
                self._fall_short([label for label, _ in named], attempt)
            loose = newton.undetermined(attempt.z)
        numbers[places], names = attempt.z, self._names(places)
        chosen = loose & (np.abs(attempt.z - guess) > 1e-9 * np.abs(guess) + 1e-12)
        if chosen.any():
            warn(
                f"The steady state is not unique: other values of {listing(names[chosen])} hold it too. "
                "This is the one nearest to the guess, and a run may settle at another. Choose with fixed=."
            )
        return list(dict.fromkeys(names[loose].tolist()))

    def _names(self, places: list[int]) -> np.ndarray:
        """Return the path of the state or parameter at each place."""
        names = np.empty(len(self.case.numbers), object)
        for slot, place in self.equations.places.items():
            names[place] = f"{slot.path}.{slot.name}"
        return names[places]

    def _fall_short(self, labels: list[str], attempt: Attempt) -> None:
        unmet = [k for k in np.argsort(-np.abs(attempt.residuals)) if not attempt.excess[k] <= 1]
        faults = listing(f"{labels[k]} stays at {attempt.residuals[k]:.3g}" for k in unmet)
        mend = (
            "Check that no limit is in the way, free a source or parameter for each fixed value, list states "
            "that should keep moving in drifting=, or start nearer with guess=."
        )
        if not attempt.near:
            require_finite(self.point, attempt.residuals)
            raise DesignError(f"No steady state was found: {faults}. {mend}")
        warn(f"The point is only nearly steady: {faults}. {mend}")

    def parameters(self) -> dict[str, Any]:
        """Return the parameters that were solved for."""
        found = {}
        for (kind, path, name), place in self.equations.places.items():
            if kind == SlotKind.PARAMETER and not self.unknowns.isdisjoint(range(place.start, place.stop)):
                value = np.array(getattr(self.case.blocks[path], name), float)
                value[self.equations.circuit.kernels[path].parameters[name] != 0] = self.case.numbers[place]
                found[f"{path}.{name}"] = value if value.ndim else float(value)
        return found
