"""The symbols that stand for a run's numbers, and what each kind means."""

from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from ...core._ports import Shape
from .._expressions._graph import DELAYED, HELD, PARAMETER, STATE, TIME, Graph


class SlotKind(StrEnum):
    """Those after STATE lie in a run's memory in this order."""

    STATE = auto()
    DISCRETE = auto()
    NEXT = auto()  # a discrete state's value from the next tick on
    HELD = auto()  # a sampled output
    RANDOM = auto()
    GUESS = auto()  # a nonlinear loop's latest solution
    MODE = auto()  # how a switch that may slide stands
    TAP = auto()  # a delayed signal
    TICK = auto()  # at a clock's tick, its number from 1; else 0
    FIRED = auto()  # 1 while an event's reset is applied
    PARAMETER = auto()
    DELAY = auto()
    HISTORY = auto()  # a delay's input before the start
    CLOCK = auto()  # a period and an offset, for a sampled block that reads the time
    SEED = auto()
    GIVEN = auto()  # 1 where the caller has set a state's initial value
    ORIGIN = auto()  # the start time
    CUT = auto()  # the value at which an opened wire is held


class Slot(NamedTuple):
    """Some of a run's numbers, by their block's path and their name in it."""

    kind: SlotKind
    path: str
    name: str


ORIGIN = Slot(SlotKind.ORIGIN, "", "")
HELD_KINDS = (SlotKind.DISCRETE, SlotKind.NEXT, SlotKind.HELD, SlotKind.RANDOM, SlotKind.GUESS, SlotKind.MODE)
MOVING_KINDS = (
    SlotKind.STATE,
    SlotKind.DISCRETE,
    SlotKind.NEXT,
    SlotKind.HELD,
    SlotKind.RANDOM,
    SlotKind.TAP,
)
_DEPENDS = {SlotKind.STATE: STATE, SlotKind.TAP: DELAYED}
_DEPENDS |= dict.fromkeys([*HELD_KINDS, SlotKind.TICK, SlotKind.FIRED], HELD)


class Slots:
    """The symbols of a set of equations, made when first asked for."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.time = graph.symbol(TIME)
        self.nodes: dict[Slot, np.ndarray] = {}

    def get(self, kind: SlotKind, path: str, name: str, shape: Shape = ()) -> np.ndarray:
        slot = Slot(kind, path, name)
        if slot not in self.nodes:
            self.nodes[slot] = self.graph.symbols(_DEPENDS.get(kind, PARAMETER), shape)
        return self.nodes[slot]
