"""SCOLE's matrices in the paper's coordinates x = (R, β, q).

R and β are the plate's small translation at a pivot and its small rotation. q holds the six motions of each
node of the appendage, against the plate. So the first six rows of a load are the total force and moment.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...blocks.structures import Frame, Modes
from ...core import Array, ParameterError, skew
from ._structure import CABLE_LENGTH, GRAVITY, scole_appendage, with_plate

COMPONENTS = ("x", "y", "z", "rx", "ry", "rz")
ROLL = np.array([1.0, 0.0, 0.0])
DOWN = np.array([0.0, 0.0, -GRAVITY])


class RollTerms(NamedTuple):
    """Eq. 3.16: a roll θ adds θ' coriolis x' + (θ'' euler + θ'² centrifugal) x + θ'² load to M x'' + K x."""

    coriolis: np.ndarray
    euler: np.ndarray
    centrifugal: np.ndarray
    load: np.ndarray


class Matrices:
    """The spacecraft at rest. The pivot is its mass centre, unless one is given."""

    def __init__(self, appendage: Frame | None = None, pivot: Array = None) -> None:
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
        self.plate = with_plate(Frame()).assemble().mass_properties()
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
        plate = self._carried(self.plate.center)
        self.mass[:6, :6] += self.plate.mass * plate[:3].T @ plate[:3]
        self.mass[3:6, 3:6] += self.plate.inertia
        self.stiffness = self._elastic(self.held.stiffness)

    @property
    def inertia(self) -> np.ndarray:
        return self.mass[3:6, 3:6]

    @property
    def first_moment(self) -> np.ndarray:
        return self.mass[0, 0] * (self.center - self.pivot)

    def stiffening(self, loads: Array = None, *, gravity: Array = None) -> np.ndarray:
        """Return the stiffness that the appendage's tension adds. The paper leaves out other stress."""
        loaded = self.held.preloaded(loads, gravity=gravity, axial_only=True)
        return self._elastic(loaded.stiffness) - self.stiffness

    def swing(self, gravity: np.ndarray, first_moment: Array) -> np.ndarray:
        """Return the stiffness of the weight about the pivot, given gravity in the plate's axes."""
        stiffness = np.zeros_like(self.mass)
        stiffness[3:6, 3:6] = -skew(gravity) @ skew(first_moment)
        stiffness[3:6, 6:] = skew(gravity) @ self.mass[:3, 6:]
        stiffness[6:, 3:6] = stiffness[3:6, 6:].T
        return stiffness

    def sagged_center(self, stiffening: np.ndarray) -> np.ndarray:
        """Return the mass centre with the plate held level."""
        moment = self.mass[:3, 6:]
        sag = np.linalg.solve((self.stiffness + stiffening)[6:, 6:], moment.T @ DOWN)
        return self.center + moment @ sag / self.mass[0, 0]

    def free_modes(self, count: int) -> Modes:
        """Return the modes in space. The first six are rigid."""
        return self._modes(self.stiffness, np.arange(len(self.names)), count, rigid=6)

    def hanging_modes(self, count: int) -> Modes:
        """Return the modes on a massless cable that does not stretch. The first five hardly bend."""
        total, stiffening = self.mass[0, 0], self.stiffening(gravity=DOWN)
        arm = (self.sagged_center(stiffening) - self.pivot) * [0, 0, 1]
        stiffness = self.stiffness + stiffening + self.swing(DOWN, total * arm)
        stiffness[[0, 1], [0, 1]] = total * GRAVITY / CABLE_LENGTH
        return self._modes(stiffness, np.delete(np.arange(len(self.names)), 2), count, rigid=0)

    @cached_property
    def roll_terms(self) -> RollTerms:
        """The terms of a roll about the mass centre, in axes that turn with the rigid motion."""
        W, I, total = skew(ROLL), self.inertia, self.mass[0, 0]
        Phi, Psi = self.mass[:3, 6:], self.mass[3:6, 6:]
        E = W @ I - skew(I @ ROLL)
        # moments[a, b] is ∫ p_a φ_b dm, with p from the pivot.
        to_modes = np.asarray(self.held.modes().projection)[:, self._rows[6:]]
        moments = np.asarray(self.free.to_body("root").position_shape) @ to_modes
        moments += np.multiply.outer(self.places["root"] - self.pivot, Phi)
        J = np.einsum("acb,abi->ci", [skew(p) @ W - skew(W @ p) for p in np.eye(3)], moments)
        # A frame spins about its origin; the uniform field moves that axis to the pivot.
        spun = self.held.preloaded(gravity=W @ W @ self.pivot, spin=ROLL, axial_only=True)
        L = self._elastic(spun.gyroscopic)[6:, 6:] / 2
        spin = (self._elastic(spun.stiffness) - self.stiffness)[6:, 6:]

        def assembled(*rows: list[np.ndarray]) -> np.ndarray:
            (RR, Rq), (bb, bq), last = rows
            return np.block([[RR, np.zeros((3, 3)), Rq], [np.zeros((3, 3)), bb, bq], last])

        return RollTerms(
            assembled(
                [2 * total * W, 2 * W @ Phi],
                [I @ W + E, W @ Psi + J],
                [2 * Phi.T @ W, Psi.T @ W - J.T, 2 * L],
            ),
            assembled([total * W, W @ Phi], [I @ W, J], [Phi.T @ W, Psi.T @ W, L]),
            assembled([total * W @ W, W @ W @ Phi], [E @ W, W @ J], [Phi.T @ W @ W, -J.T @ W, spin]),
            np.concatenate([np.zeros(3), W @ I @ ROLL, np.einsum("ba,abi->i", W @ W, moments)]),
        )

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


def matrices(appendage: Frame | None = None, pivot: tuple[float, ...] | None = None) -> Matrices:
    """Return the matrices. The paper's own are kept for reuse; a user's frame may change between calls."""
    return _of_the_paper(pivot) if appendage is None else Matrices(appendage, pivot)


@lru_cache(maxsize=2)
def _of_the_paper(pivot: tuple[float, ...] | None) -> Matrices:
    return Matrices(None, pivot)
