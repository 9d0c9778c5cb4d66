"""Two-node elements in space, many at a time: beams, and the joints that springs and ties make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._coordinates import Sparse

# Four points integrate a cubic squared, and a quadratic tension times a slope squared, exactly.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
POINTS, WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2

# Columns: end deflection, end slope, and the same at the far end. Rows: powers of the fraction of length.
_HERMITE = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]], dtype=float)


def skews(vectors: np.ndarray) -> np.ndarray:
    """Return the cross-product matrix of each vector along the last axis."""
    return np.cross(np.eye(3), vectors[..., None, :])


def rigid_motion(offsets: np.ndarray) -> np.ndarray:
    """Return, for each offset, the 6 x 6 matrix from a point's motion to that of the offset point."""
    matrices = np.zeros((*offsets.shape[:-1], 6, 6)) + np.eye(6)
    matrices[..., :3, 3:] = -skews(offsets)
    return matrices


def hermite(lengths: np.ndarray, order: int) -> np.ndarray:
    """Return a derivative of the four cubic shapes, indexed by element, point and shape."""
    polynomial = np.polynomial.polynomial
    values = polynomial.polyval(POINTS, polynomial.polyder(_HERMITE, order)).T
    return values * lengths[:, None, None] ** (np.array([0, 1, 0, 1]) - order)


def scatter(blocks: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Sparse:
    """Sum small matrices, each with its own row and column indices, into a sparse one."""
    from scipy.sparse import coo_array

    i, j = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    used = blocks != 0
    return coo_array((blocks[used], (i[used], j[used])), shape=shape).tocsr()


@dataclass
class Sections:
    """Places that carry a force and a moment between two nodes, indexed by element and point.

    The operators take an element's twelve coordinates to the section's rotation θ, and to the changes
    u' of displacement and θ' of rotation across it. `span` is the change of position across it.
    """

    indices: np.ndarray
    weights: np.ndarray
    span: np.ndarray
    rotation: np.ndarray
    stretch: np.ndarray
    bend: np.ndarray

    def geometric_stiffness(self, force: np.ndarray, moment: np.ndarray, size: int) -> Sparse:
        """Return the work of the loads on the second-order strains ½θ×(θ×span) − θ×u' and −½θ×θ'."""
        dyad = force[..., None] * self.span[:, None, None, :]
        turning = dyad - np.einsum("egaa,bc->egbc", dyad, np.eye(3))
        right = skews(force) @ self.stretch + (skews(moment) @ self.bend + turning @ self.rotation) / 2
        half = _integral(self.weights, self.rotation, right)
        return scatter(half + half.transpose(0, 2, 1), self.indices, self.indices, (size, size))


def _integral(weights: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return ((weights[..., None, None] * left).transpose(0, 1, 3, 2) @ right).sum(axis=1)


class Beam(NamedTuple):
    """One Euler-Bernoulli element. The columns of `axes` are its own, with x along it."""

    indices: list[int]
    start: np.ndarray
    axes: np.ndarray
    length: float
    EA: float
    rigidities: np.ndarray  # GJ, EI about y, EI about z
    mass_per_length: float
    polar_inertia: float
    tension: float


class Beams:
    """Beam elements as arrays. All vectors are in the frame's axes."""

    def __init__(self, beams: Sequence[Beam]) -> None:
        def column(name: str, *shape: int) -> np.ndarray:
            return np.array([getattr(beam, name) for beam in beams]).reshape(len(beams), *shape)

        axes, self.lengths = column("axes", 3, 3), column("length")
        self.start, self.along = column("start", 3), axes[:, :, 0]
        self.mass_per_length, self.tension = column("mass_per_length"), column("tension")
        self.inertia_per_length = np.einsum("e,ea,eb->eab", column("polar_inertia"), self.along, self.along)
        self.positions = self.start[:, None] + np.einsum("e,g,ea->ega", self.lengths, POINTS, self.along)

        to_local = np.einsum("ij,eba->eiajb", np.eye(4), axes).reshape(-1, 1, 12, 12)
        motion, change = (self._local_shapes(order) @ to_local for order in (0, 1))
        weights = np.outer(self.lengths, WEIGHTS)
        strain = change[:, :, [0, 3, 4, 5]]
        rigidities = np.column_stack([column("EA"), column("rigidities", 3)])
        self.stiffness = _integral(weights, strain, rigidities[:, None, :, None] * strain)
        turn = axes[:, None]
        self.displacement = turn @ motion[:, :, :3]
        self.sections = Sections(
            column("indices", 12).astype(int),
            weights,
            self.along,
            rotation=turn @ motion[:, :, 3:],
            stretch=turn @ change[:, :, :3],
            bend=turn @ change[:, :, 3:],
        )

    def _local_shapes(self, order: int) -> np.ndarray:
        """Return the six motions of each section in the element's axes, or their rates along it."""
        shapes = np.zeros((len(self.lengths), len(POINTS), 6, 12))
        linear = np.outer(1 / self.lengths, [-1, 1])[:, None] if order else np.c_[1 - POINTS, POINTS]
        deflection, slope = hermite(self.lengths, order), hermite(self.lengths, order + 1)
        flip = np.array([1, -1, 1, -1])  # a rotation about y lowers z
        shapes[:, :, 0, [0, 6]] = shapes[:, :, 3, [3, 9]] = linear
        shapes[:, :, 1, [1, 5, 7, 11]], shapes[:, :, 5, [1, 5, 7, 11]] = deflection, slope
        shapes[:, :, 2, [2, 4, 8, 10]], shapes[:, :, 4, [2, 4, 8, 10]] = flip * deflection, -flip * slope
        return shapes

    def section_loads(
        self, motion: np.ndarray, load: np.ndarray, load_slope: np.ndarray, torque: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the force and moment at each section, from the balance of the part beyond it.

        Per length, an element bears `load` at its far end, changing by `load_slope`, and `torque`.
        """
        sections = self.sections
        rest = np.outer(self.lengths, 1 - POINTS)[..., None]
        load, load_slope, torque = load[:, None], load_slope[:, None], torque[:, None]
        nodal = np.einsum("eg,egai,ega->ei", sections.weights, self.displacement, load - rest * load_slope)
        nodal += np.einsum("eg,egai,ega->ei", sections.weights, sections.rotation, torque)
        ends = (np.einsum("eij,ej->ei", self.stiffness, motion[sections.indices]) - nodal)[:, None]
        force = ends[..., 6:9] + rest * load - rest**2 / 2 * load_slope
        lever = rest * ends[..., 6:9] + rest**2 / 2 * load - rest**3 / 6 * load_slope
        return force, ends[..., 9:] + np.cross(self.along[:, None], lever) + rest * torque


class Joint(NamedTuple):
    """A spring or tie at the second of two nodes, which a rigid arm from the first reaches."""

    indices: list[int]
    arm: np.ndarray
    stiffness: np.ndarray
    ties: dict[int, int]  # row in the constraints, by component

    @property
    def opening(self) -> np.ndarray:
        """The matrix from the twelve coordinates to the six relative motions."""
        return np.hstack([-rigid_motion(self.arm), np.eye(6)])


def joint_sections(joints: Sequence[Joint]) -> Sections:
    """Return joints as sections of unit weight."""
    first, second = np.eye(12)[:6], np.eye(12)[6:]
    operators = (first[3:], (second - first)[:3], (second - first)[3:])
    return Sections(
        np.array([joint.indices for joint in joints], dtype=int).reshape(-1, 12),
        np.ones((len(joints), 1)),
        np.array([joint.arm for joint in joints]).reshape(-1, 3),
        *(np.broadcast_to(operator, (len(joints), 1, 3, 12)) for operator in operators),
    )
