"""The sizes and arrays of a workspace that all runs of a model share, worked out once."""

import numpy as np

from .._native._codes import LANES, MOST_CASCADES
from .._native._workspace import FIELDS, Workspace, address_of, aligned
from ._listing import Listing
from ._slots import SlotKind


class Arrays(dict[str, np.ndarray]):
    """A run's arrays by name. Those in the shared block are sliced when first asked for."""

    def __init__(self, block: np.ndarray, slices: dict[str, slice]) -> None:
        self._block, self._slices = block, slices

    def __missing__(self, name: str) -> np.ndarray:
        return self.setdefault(name, self._block[self._slices[name]])


def _sized(listing: Listing) -> Workspace:
    equations, w = listing.equations, Workspace()
    n, starts = equations.n, equations.starts
    w.n, w.stride = n, -(-n // LANES) * LANES
    w.held, w.taps = starts[SlotKind.TAP] - n, starts[SlotKind.TICK] - starts[SlotKind.TAP]
    w.guess_at, w.clock_at = starts[SlotKind.GUESS] - n, starts[SlotKind.TICK] - n
    w.fired_at = starts[SlotKind.FIRED] - n
    w.channels, w.guards, w.events = len(equations.channels), len(equations.guards), equations.event_count
    w.guesses, w.clocks = len(equations.loop_solutions), len(equations.clocked)
    w.memory_size, w.edge_count = len(listing.memory), listing.edges.size
    w.branch_at, w.branch_count = (
        len(equations.memory) + len(listing.hoisted),
        len(listing.results["branches"]),
    )
    w.bend_count = len(listing.results["bends"])
    w.bend_at = w.memory_size - w.bend_count
    w.early, w.late, w.reach, w.aim, w.shortest_lag = -np.inf, np.inf, np.inf, np.inf, np.inf
    w.piece_room, w.log_room = 1, 4 * MOST_CASCADES * w.events
    return w


class Layout:
    """Makes workspaces whose fixed arrays are carved out of one block."""

    def __init__(self, listing: Listing) -> None:
        w = _sized(listing)
        self._template = np.frombuffer(memoryview(w), np.int64)
        self._is_pointer = np.array([field.length is not None for field in FIELDS], np.int64)
        self._slices, self._size = {}, 0
        for field in FIELDS:
            if field.length:
                self._slices[field.name] = slice(self._size, self._size + field.length(w))
                setattr(w, field.name, 8 * self._size)
                self._size += -(-field.length(w) // LANES) * LANES

    def allocate(self) -> tuple[Workspace, Arrays]:
        """Return a new workspace and its arrays, which start on cache lines."""
        block = aligned(self._size)
        fields = self._template + self._is_pointer * address_of(block)
        return Workspace.from_buffer_copy(fields.data), Arrays(block, self._slices)
