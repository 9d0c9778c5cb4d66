"""The flat equations of a diagram, and where their symbols lie in a run's arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Event
from ...core._errors import UnknownNameError, suggest_names
from ...core._netlist import PortKey
from .._expressions._graph import Graph
from .._expressions._switches import Switch
from ._circuit import Circuit
from ._loops import Loop
from ._slots import Slot, SlotKind, Slots
from ._timetable import Timetable
from ._wiring import Line


@dataclass(frozen=True)
class Guard:
    """A value that the solver watches: a block's event, or a comparison found in its code."""

    node: int
    label: str
    event: Event | None = None
    switch: Switch | None = None


@dataclass(frozen=True, eq=False)
class Equations:
    """x' = rhs(t, x, memory), with what happens at ticks and events, and every signal. Integers are nodes."""

    circuit: Circuit
    slots: Slots
    graph: Graph
    time: int
    signals: dict[PortKey, np.ndarray]  # between instants

    # The state vector and the memory, numbered as one array.
    symbols: list[int]
    places: dict[Slot, slice]
    starts: dict[SlotKind, int]
    place_of: dict[int, int]
    n: int
    x: list[int]
    memory: list[int]

    # Between instants.
    states: list[PortKey]  # the continuous ones, in the order of x
    rhs: list[int]
    lines: list[Line]
    channels: list[int]  # the inputs of the lines
    loops: list[Loop]
    loop_solutions: list[int]  # those that are the next guess
    guards: list[Guard]  # the blocks' events, then the switches whose times are not known
    event_count: int
    slopes: list[int]  # of the events' values, along the motion
    timetable: Timetable

    # At instants: the new value of the slots that change, by slot and as whole arrays.
    clocked: list[str]
    at_tick: dict[Slot, np.ndarray]
    tick: list[int]  # all held values
    tick_loops: list[Loop]
    at_event: dict[Slot, np.ndarray]
    reset: list[int]  # the state, then all held values
    at_start: dict[Slot, np.ndarray]
    read_at_start: np.ndarray | None  # the places that `at_start` reads; None if Python code has a say

    def point(self, t: float, numbers: np.ndarray) -> dict[int, Any]:
        """Return the value of each symbol, from the state vector and memory as one array."""
        return {self.time: np.float64(t), **dict(zip(self.symbols, numbers, strict=False))}

    def find_state(self, name: str) -> PortKey:
        """Return the state that a name stands for: itself, a block's only one, or an output's own."""
        interfaces = self.circuit.interfaces
        if name in interfaces and len(interfaces[name].states) == 1:
            return name, next(iter(interfaces[name].states))
        path, port = self.circuit.find(name)[0]
        for state in interfaces[path].states:
            if state == port or (
                port in interfaces[path].outputs
                and np.array_equal(self.signals[path, state], self.signals[path, port])
            ):
                return path, state
        known = suggest_names(port, interfaces[path].states, prefix=f"{path}.")
        raise UnknownNameError(f"{name} is not a state, so it cannot be given a value. {known}")

    def state_label(self, index: int) -> str:
        """Return the name of one element of the state vector."""
        key = next(key for key in self.states if index < self.places[Slot(SlotKind.STATE, *key)].stop)
        return element_names(".".join(key), self.signals[key].shape)[
            index - self.places[Slot(SlotKind.STATE, *key)].start
        ]


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}[{','.join(map(str, index))}]" if shape else name for index in np.ndindex(shape)]
