"""Where a finite-element model's nodes are, as its input deck tells."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ._coordinates import Coordinates
from ._elements import rigid_motion

_RING = {1: [], 2: [(0, 1)], 3: [(0, 1), (1, 2), (2, 0)], 4: [(0, 1), (1, 2), (2, 3), (3, 0)]}


@dataclass
class Grids:
    """Nodes by name, in the model's basic axes."""

    positions: dict[str, np.ndarray] = field(default_factory=dict)
    axes: dict[str, np.ndarray] = field(default_factory=dict)  # as columns, where they are not the basic
    edges: set[tuple[str, str]] = field(default_factory=set)
    sets: dict[str, list[str]] = field(default_factory=dict)

    def update(self, other: "Grids") -> None:
        for name, part in vars(other).items():
            getattr(self, name).update(part)

    def add_element(self, corners: Sequence[str], *, solid: bool = False) -> None:
        """Add the edges of a line, a face, a tetrahedron, a wedge or a brick."""
        half = len(corners) // 2
        if not solid:
            pairs = _RING[len(corners)]
        elif half == 2:
            pairs = _RING[3] + [(k, 3) for k in range(3)]
        else:
            pairs = [(a + up, b + up) for a, b in _RING[half] for up in (0, half)]
            pairs += [(k, k + half) for k in range(half)]
        self.edges.update((min(ends), max(ends)) for ends in ((corners[a], corners[b]) for a, b in pairs))

    def motion(self, nodes: Sequence[str], origin: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """Return for each node the 6 x 6 matrix from a body's rigid motion to the node's own coordinates."""
        offsets = (np.reshape([self.positions[node] for node in nodes], (-1, 3)) - origin) @ axes
        own = np.reshape([self.axes.get(node, np.eye(3)) for node in nodes], (-1, 1, 3, 3))
        return (own.swapaxes(2, 3) @ axes @ rigid_motion(offsets).reshape(-1, 2, 3, 6)).reshape(-1, 6, 6)

    def rows(
        self, coordinates: Coordinates, indices: np.ndarray, origin: np.ndarray, axes: np.ndarray
    ) -> np.ndarray:
        """Return the rows of `motion` for some coordinates."""
        motions = self.motion([coordinates.node(index) for index in indices], origin, axes)
        return motions[np.arange(len(indices)), [coordinates.component(index) or 0 for index in indices]]

    def scaled(self, length: float) -> "Grids":
        positions = {node: length * position for node, position in self.positions.items()}
        return Grids(positions, self.axes, self.edges, self.sets)
