"""The sizes and arrays of a workspace that all runs of a model share, worked out once."""

from itertools import accumulate

import numpy as np

from .._native import _workspace as native
from ._equations import Equations
from ._slots import SlotKind


class Arrays(dict[str, np.ndarray]):
    """A run's arrays by name. Those in the shared block are sliced when first asked for."""

    def __init__(self, block: np.ndarray, slices: dict[str, slice]) -> None:
        self._block, self._slices = block, slices

    def __missing__(self, name: str) -> np.ndarray:
        return self.setdefault(name, self._block[self._slices[name]])


class Layout:
    """Makes workspaces whose fixed arrays are carved out of one block."""

    def __init__(
        self, equations: Equations, memory: int, branch_at: int, branches: int, bends: int, edges: int
    ) -> None:
        starts = equations.starts
        w = native.Workspace()
        w.n = n = equations.n
        w.stride = stride = -(-n // native.LANES) * native.LANES
        w.held, w.taps = starts[SlotKind.TAP] - n, starts[SlotKind.TICK] - starts[SlotKind.TAP]
        w.guess_at, w.clock_at, w.fired_at = (
            starts[SlotKind.GUESS] - n,
            starts[SlotKind.TICK] - n,
            starts[SlotKind.FIRED] - n,
        )
        w.channels, w.guards, w.events = len(equations.channels), len(equations.guards), equations.event_count
        w.guesses, w.clocks = len(equations.loop_solutions), len(equations.clocked)
        w.branch_at, w.branch_count = branch_at, branches
        w.bend_at, w.bend_count = memory - bends, bends
        w.early, w.late, w.reach, w.aim, w.shortest_lag = -np.inf, np.inf, np.inf, np.inf, np.inf
        w.piece_room, w.log_room = 1, 4 * native.MOST_CASCADES * w.events
        monitored = w.channels + w.guards + w.guesses
        sizes = dict.fromkeys(("x", "x_new", "trial", "work", "nothing"), stride)
        sizes |= {"k": native.STAGES * stride, "dense": native.DENSE_TERMS * stride}
        sizes |= {"memory": memory, "bend_values": 3 * w.bend_count, "changed": n + w.held}
        sizes |= {"clock_table": 3 * w.clocks, "log": 2 * w.log_room}
        sizes |= {"values": monitored, "earlier": monitored, "tap_table": 3 * w.taps, "lags": w.taps}
        sizes |= {"samples": native.POINTS * monitored, "fit": native.POINTS * monitored}
        sizes |= {"kept_branches": w.branch_count, "draft": 2 + native.POINTS * w.channels}
        sizes |= {"guard_table": native.GUARD_WIDTH * w.guards, "edges": edges}
        *places, self._size = accumulate(sizes.values(), initial=0)
        self._slices = {name: slice(at, at + sizes[name]) for name, at in zip(sizes, places, strict=True)}
        self._template = np.frombuffer(memoryview(w), np.int64)
        self._is_pointer = np.zeros_like(self._template)
        for name, place in zip(sizes, places, strict=True):
            setattr(w, name, 8 * place)
            self._is_pointer[getattr(native.Workspace, name).offset // 8] = 1

    def allocate(self) -> tuple[native.Workspace, Arrays]:
        """Return a new workspace and its arrays, which start on a cache line."""
        block = native.aligned(self._size)
        fields = self._template + self._is_pointer * native.address_of(block)
        return native.Workspace.from_buffer_copy(fields.data), Arrays(block, self._slices)
