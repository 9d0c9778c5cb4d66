"""SCOLE's matrices in the paper's coordinates x = (R, β, q).

R and β are the plate's small translation at a pivot and its small rotation. q holds the six motions of each
node of the appendage, against the plate. So the first six rows of a load are the total force and moment.
"""

from functools import cached_property, lru_cache

import numpy as np

from ...blocks.structures import Frame, Modes
from ...core import Array, ParameterError, skew
from .._records import as_record
from ._appendage import scole_appendage, with_plate
from ._data import DOWN, GRAVITY, ROLL, ScolePlate

COMPONENTS = ("x", "y", "z", "rx", "ry", "rz")


class Matrices:
    """The spacecraft at rest. The pivot is its mass centre, unless one is given."""

    def __init__(self, appendage: Frame | None, plate: ScolePlate, pivot: Array) -> None:
        frame = scole_appendage() if appendage is None else appendage
        if not isinstance(frame, Frame) or "root" not in frame.nodes:
            raise ParameterError("appendage must be a Frame with a node 'root', as scole_appendage() gives.")
        self.places = frame.nodes
        self.nodes = [name for name in self.places if name != "root"]
        self.names = [f"{node}.{part}" for node in ["plate", *self.nodes] for part in COMPONENTS]
        self.free = frame.assemble()
        if self.free.size != len(self.names) or "plate" in self.nodes:
            raise ParameterError(
                "appendage must be free nodes joined by beams. Remove its ties, clamps and any node 'plate'."
            )
        self.held = self.free.clamped("root")
        self.plate = with_plate(Frame(), plate).assemble().mass_properties()
        own = self.free.mass_properties()
        self.center = np.average([self.plate.center, own.center], axis=0, weights=[self.plate.mass, own.mass])
        self.pivot = self.center if pivot is None else np.asarray(pivot)

        # `absolute` takes x to the motion of the pivot and of each node in space.
        self.absolute = np.eye(len(self.names))
        self.absolute[6:, :6] = np.vstack([self._carried(self.places[node]) for node in self.nodes])
        self._rows = [self.free.names.index(name.replace("plate.", "root.", 1)) for name in self.names]
        moved = np.vstack([self._carried(self.places["root"]) @ self.absolute[:6], self.absolute[6:]])
        moved = self.free.basis[self._rows].T @ moved
        self.mass = moved.T @ (self.free.mass @ moved)
        carried = self._carried(self.plate.center)[:3]
        self.mass[:6, :6] += self.plate.mass * carried.T @ carried
        self.mass[3:6, 3:6] += self.plate.inertia
        self.stiffness = self._elastic(self.held.stiffness)

    @property
    def inertia(self) -> np.ndarray:
        return self.mass[3:6, 3:6]

    @property
    def first_moment(self) -> np.ndarray:
        return self.mass[0, 0] * (self.center - self.pivot)

    @cached_property
    def to_clamped_modes(self) -> np.ndarray:
        """The matrix that takes q to the amplitudes of all of the clamped appendage's modes."""
        return np.asarray(self.held.modes().projection)[:, self._rows[6:]]

    def stiffening(self, loads: Array = None, *, gravity: Array = None) -> np.ndarray:
        """Return the stiffness that the appendage's tension adds. The paper leaves out other stress."""
        loaded = self.held.preloaded(loads, gravity=gravity, axial_only=True)
        return self._elastic(loaded.stiffness) - self.stiffness

    def spin_stiffness(self) -> np.ndarray:
        """Return what a unit rate of roll about the pivot adds to the clamped appendage's stiffness."""
        # A frame spins about its origin; the uniform field moves that axis to the pivot.
        spun = self.held.preloaded(gravity=skew(ROLL) @ skew(ROLL) @ self.pivot, spin=ROLL, axial_only=True)
        return self._elastic(spun.stiffness) - self.stiffness

    def on_cable(self, length: float) -> np.ndarray:
        """Return the stiffness with that of the swing on a massless cable."""
        swing = np.zeros(len(self.names))
        swing[:2] = self.mass[0, 0] * GRAVITY / length
        return self.stiffness + np.diag(swing)

    def swing(self, gravity: np.ndarray, first_moment: Array) -> np.ndarray:
        """Return the stiffness of the weight about the pivot, given gravity in the plate's axes."""
        stiffness = np.zeros_like(self.mass)
        stiffness[3:6, 3:6] = -skew(gravity) @ skew(first_moment)
        stiffness[3:6, 6:] = skew(gravity) @ self.mass[:3, 6:]
        stiffness[6:, 3:6] = stiffness[3:6, 6:].T
        return stiffness

    def sag(self, stiffening: np.ndarray) -> np.ndarray:
        """Return x under gravity, with the plate held level."""
        weight = self.mass[6:, :3] @ DOWN
        return np.r_[np.zeros(6), np.linalg.solve((self.stiffness + stiffening)[6:, 6:], weight)]

    def sagged_center(self, stiffening: np.ndarray) -> np.ndarray:
        return self.center + self.mass[:3] @ self.sag(stiffening) / self.mass[0, 0]

    def free_modes(self, count: int) -> Modes:
        """Return the modes in space. The first six are rigid."""
        return self._modes(self.stiffness, np.arange(len(self.names)), count, rigid=6)

    def hanging_modes(self, count: int, cable_length: float) -> Modes:
        """Return the modes on a massless cable that does not stretch. The first five hardly bend."""
        total, stiffening = self.mass[0, 0], self.stiffening(gravity=DOWN)
        arm = (self.sagged_center(stiffening) - self.pivot) * [0, 0, 1]
        stiffness = self.on_cable(cable_length) + stiffening + self.swing(DOWN, total * arm)
        return self._modes(stiffness, np.delete(np.arange(len(self.names)), 2), count, rigid=0)

    def _carried(self, point: np.ndarray) -> np.ndarray:
        """Return the motion of a point on the plate, per unit of R and β."""
        return np.block([[np.eye(3), -skew(point - self.pivot)], [np.zeros((3, 3)), np.eye(3)]])

    def _elastic(self, matrix: Array) -> np.ndarray:
        """Return a matrix of the clamped appendage as one on x."""
        basis = self.held.basis[self._rows].toarray()
        return basis @ (matrix @ basis.T)

    def _modes(self, stiffness: np.ndarray, kept: np.ndarray, count: int, *, rigid: int) -> Modes:
        from scipy.linalg import eigh

        if count > len(kept):
            raise ParameterError(f"{count} modes were asked for, but the spacecraft has only {len(kept)}.")
        squares, vectors = eigh(stiffness[np.ix_(kept, kept)], self.mass[np.ix_(kept, kept)])
        squares[:rigid] = 0
        shapes = np.zeros((len(self.names), count))
        shapes[kept] = vectors[:, :count]
        frequencies = (np.sign(squares) * np.sqrt(np.abs(squares)))[:count]
        return Modes(frequencies, shapes, names=self.names, projection=shapes.T @ self.mass)


def matrices(
    appendage: Frame | None = None, plate: ScolePlate | None = None, pivot: tuple[float, ...] | None = None
) -> Matrices:
    """Return the matrices. The paper's are kept for reuse; a user's frame may change between calls."""
    build = _kept if appendage is None else Matrices
    return build(appendage, as_record("plate", plate, ScolePlate), pivot)


_kept = lru_cache(maxsize=2)(Matrices)
