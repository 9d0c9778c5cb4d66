"""The numbers of one run: parameters and initial values, laid out for a set of equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import Block, DiagramError, ParameterError
from ...core._checks import as_real
from .._expressions._evaluate import evaluate_all
from .._expressions._graph import flat
from .._native._codes import SAME_TIME
from ._circuit import slot_values, state_slot, state_value
from ._equations import Equations
from ._interface import Interface, hook
from ._slots import ORIGIN, Slot, SlotKind


def nudge(t: float) -> float:
    """Return how far from a jump at time t the solver looks, to be on one side of it."""
    return 2 * (SAME_TIME * abs(t) + 1e-300)


class Case:
    """Blocks with their parameters, and `numbers`: the state vector followed by the memory."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.blocks = dict(equations.circuit.netlist.blocks)
        self.interfaces = dict(equations.circuit.interfaces)
        self.numbers = np.zeros(len(equations.symbols))
        # The last answer of `begin`, shared with all copies, since most parameters leave it as it is.
        self._last_start: list[tuple[object, dict[Slot, np.ndarray]]] = [(None, {})]
        for path, block in self.blocks.items():
            self.use(path, block, self.interfaces[path])

    def copy(self) -> "Case":
        twin = object.__new__(Case)
        twin.equations, twin.numbers = self.equations, self.numbers.copy()
        twin.blocks, twin.interfaces = self.blocks.copy(), self.interfaces.copy()
        twin._last_start = self._last_start
        return twin

    def put(self, key: Slot, value: Any) -> None:
        """Fill a slot, if the equations have it. A discrete state's waiting value follows it."""
        for slot in (key, Slot(SlotKind.NEXT, *key[1:])) if key.kind == SlotKind.DISCRETE else (key,):
            if place := self.equations.places.get(slot):
                self.numbers[place] = value if type(value) is float else np.ravel(value)

    def use(self, path: str, block: Block, interface: Interface) -> None:
        """Take the numbers of a block that fits the traced one."""
        self.blocks[path], self.interfaces[path] = block, interface
        for key, value in slot_values(path, block, interface, self.equations.circuit.kernels[path]).items():
            self.put(key, value)

    def set_states(self, states: Mapping[str, Any]) -> None:
        """Set states by name."""
        circuit = self.equations.circuit
        for name, value in states.items():
            path, port = self.equations.find_state(name)
            state = circuit.interfaces[path].states[port]
            value = state_value(name, state, as_real(name, value), circuit.shapes[path, port])
            self.put(state_slot(circuit.interfaces[path], path, port), value)
            self.put(Slot(SlotKind.GIVEN, path, port), 1.0)

    def begin(self, start: float, strict: bool = True) -> None:
        """Fill the slots that hold signals from just before the start."""
        self.put(ORIGIN, start)
        equations = self.equations
        if not equations.at_start:
            return
        places = equations.read_at_start
        question = None if places is None else (start, strict, self.numbers[places].tobytes())
        asked, answer = self._last_start[0]
        if question is None or question != asked:
            answer = self._just_before(start, strict)
            self._last_start[0] = question, answer
        for key, value in answer.items():
            self.put(key, value)

    def _just_before(self, start: float, strict: bool) -> dict[Slot, np.ndarray]:
        equations, answer = self.equations, {}
        roots = flat(equations.at_start.values())
        values = evaluate_all(equations.graph, roots, self.point(start - nudge(start)), lenient=True)
        if not np.isfinite([values[root] for root in roots]).all():  # sqrt(t) has no "just before"
            at_start = evaluate_all(equations.graph, roots, self.point(start), lenient=True)
            values = {root: values[root] if np.isfinite(values[root]) else at_start[root] for root in roots}
        for key, nodes in equations.at_start.items():
            value = np.array([values[node] for node in flat([nodes])])
            value[np.abs(value) < 1e-290] = 0.0  # what is left of the nudge
            if not np.isfinite(value).all():
                if key.kind == SlotKind.HISTORY and strict:
                    raise DiagramError(
                        f"The input of {key.path} has no steady, finite value just before the start. "
                        "Give it a history, as in Delay(delay, history=0)."
                    )
                value = (
                    np.nan_to_num(value, nan=0.0) if key.kind in (SlotKind.HELD, SlotKind.HISTORY) else value
                )
            answer[key] = value
        return answer

    def point(self, t: float) -> dict[int, Any]:
        return self.equations.point(t, self.numbers)

    def declared_jumps(self, path: str) -> np.ndarray:
        block = self.blocks[path]
        try:
            return as_real("jump_times", hook(block, "jump_times")(block)).ravel()  # type: ignore[misc]
        except ParameterError as error:
            raise ParameterError(f"{path}: {error}") from None
