"""A frame's geometry and mass distribution: what bare matrices do not tell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._coordinates import Sparse
from ._elements import POINTS, Beam, Beams, Joint, joint_sections, rigid_motion, scatter, skews


class MassProperties(NamedTuple):
    """The rigid mass properties of a structure.

    Attributes
    ----------
    mass : float
    center : (3,) ndarray
        The center of mass.
    inertia : (3, 3) ndarray
        The inertia tensor, whose off-diagonal entries are minus the products of inertia.
    """

    mass: float
    center: np.ndarray
    inertia: np.ndarray


class Body(NamedTuple):
    """A rigid mass at `offset` from its node."""

    indices: list[int]
    position: np.ndarray
    offset: np.ndarray
    mass: float
    inertia: np.ndarray


class Field(NamedTuple):
    """A load of ``uniform + gradient @ p`` per unit mass at the point p."""

    uniform: np.ndarray = np.zeros(3)
    gradient: np.ndarray = np.zeros((3, 3))

    @classmethod
    def about(cls, origin: np.ndarray, gradient: np.ndarray) -> "Field":
        return cls(-gradient @ origin, gradient)

    @classmethod
    def centrifugal(cls, origin: np.ndarray, rates: np.ndarray) -> "Field":
        """Return the field of a spin ω about `origin`, given the outer product of ω with itself."""
        return cls.about(origin, np.trace(rates) * np.eye(3) - rates)

    def at(self, positions: np.ndarray) -> np.ndarray:
        return self.uniform + positions @ self.gradient.T

    def torque(self, inertias: np.ndarray) -> np.ndarray:
        """Return the torque on rigid bodies about their own centers."""
        return np.cross(_second_moments(inertias), self.gradient.T).sum(axis=-2)


def _second_moments(inertias: np.ndarray) -> np.ndarray:
    """Return ∫ r rᵀ dm of bodies with these inertia tensors."""
    return np.einsum("paa,bc->pbc", inertias, np.eye(3)) / 2 - inertias


def _block_diagonal(blocks: np.ndarray) -> Sparse:
    indices = np.arange(3 * len(blocks)).reshape(-1, 3)
    return scatter(blocks, indices, indices, (indices.size, indices.size))


class Mesh:
    """Elements, and all mass as rigid lumps: the bodies, and a beam's slices at its integration points."""

    def __init__(
        self,
        size: int,
        positions: dict[str, np.ndarray],
        beams: Sequence[Beam],
        bodies: Sequence[Body],
        joints: Sequence[Joint],
    ) -> None:
        from scipy.sparse import vstack

        self.size, self.node_positions = size, dict(positions)
        self.beams, self.joints = Beams(beams), list(joints)
        sections, points = self.beams.sections, len(POINTS)

        def with_bodies(slices: np.ndarray, name: str) -> np.ndarray:
            flat = slices.reshape(-1, *slices.shape[2:])
            return np.concatenate([flat, *(np.array(getattr(body, name))[None] for body in bodies)])

        weights = sections.weights
        self.masses = with_bodies(weights * self.beams.mass_per_length[:, None], "mass")
        self.inertias = with_bodies(
            weights[..., None, None] * self.beams.inertia_per_length[:, None], "inertia"
        )
        self.positions = with_bodies(self.beams.positions, "position")
        self.offsets = with_bodies(0 * self.beams.positions, "offset")
        self._slices = weights.size

        def operator(blocks: np.ndarray, columns: np.ndarray) -> Sparse:
            rows = np.arange(3 * len(blocks)).reshape(-1, 3)
            return scatter(blocks, rows, columns, (rows.size, size))

        slice_indices = np.repeat(sections.indices, points, axis=0)
        body_indices = np.array([body.indices for body in bodies], dtype=int).reshape(-1, 6)
        carried = rigid_motion(self.offsets[self._slices :])
        self.displacement, self.rotation = (
            vstack(
                [operator(slices.reshape(-1, 3, 12), slice_indices), operator(rigid, body_indices)]
            ).tocsr()
            for slices, rigid in [
                (self.beams.displacement, carried[:, :3]),
                (sections.rotation, carried[:, 3:]),
            ]
        )

    def mass_integral(self, between: np.ndarray) -> Sparse:
        """Return ∫ φᵀ A φ dm for a 3 x 3 matrix A. The identity gives the mass matrix."""
        turns = skews(np.eye(3))
        rotary = np.einsum("iak,ab,jbl->ijkl", turns, between, turns)
        return (
            self.displacement.T @ _block_diagonal(self.masses[:, None, None] * between) @ self.displacement
            + self.rotation.T
            @ _block_diagonal(np.einsum("ijkl,pkl->pij", rotary, _second_moments(self.inertias)))
            @ self.rotation
        )

    def stiffness_matrix(self) -> Sparse:
        """Return the stiffness of the beams, with that of their given tension."""
        beams, sections = self.beams, self.beams.sections
        tension = np.broadcast_to((beams.tension[:, None] * beams.along)[:, None], beams.positions.shape)
        elastic = scatter(beams.stiffness, sections.indices, sections.indices, (self.size, self.size))
        return elastic + sections.geometric_stiffness(tension, 0 * tension, self.size)

    def mass_properties(self, about: np.ndarray | None) -> MassProperties:
        mass = self.masses.sum()
        center = self.masses @ self.positions / mass if mass else np.zeros(3)
        arms = skews(self.positions - (center if about is None else about))
        inertia = self.inertias.sum(axis=0) - np.einsum("p,pab,pbc->ac", self.masses, arms, arms)
        return MassProperties(float(mass), center, inertia)

    def loads(self, field: Field) -> np.ndarray:
        """Return the consistent nodal loads of a field."""
        forces = self.masses[:, None] * field.at(self.positions)
        return self.displacement.T @ forces.ravel() + self.rotation.T @ field.torque(self.inertias).ravel()

    def geometric_stiffness(
        self, field: Field, motion: np.ndarray, tie_forces: np.ndarray, *, axial_only: bool = False
    ) -> Sparse:
        """Return the stiffness that comes from the stress of a static solution."""
        beams = self.beams
        density = beams.mass_per_length[:, None]
        force, moment = beams.section_loads(
            motion,
            density * field.at(beams.start + beams.lengths[:, None] * beams.along),
            density * (beams.along @ field.gradient.T),
            field.torque(beams.inertia_per_length),
        )
        # A lump turns on an arc, along which the field does second-order work.
        dyads = np.einsum("p,pa,pb->pab", self.masses, field.at(self.positions), self.offsets)
        dyads += field.gradient @ _second_moments(self.inertias)
        if axial_only:
            force, moment = np.einsum("ega,ea,eb->egb", force, beams.along, beams.along), 0 * moment
            dyads[: self._slices] = 0
        turning = np.einsum("paa,bc->pbc", dyads, np.eye(3)) - (dyads + dyads.transpose(0, 2, 1)) / 2

        carried = np.zeros((len(self.joints), 1, 6))
        for load, joint in zip(carried[:, 0], self.joints, strict=True):
            load += joint.stiffness @ joint.opening @ motion[joint.indices]
            load[list(joint.ties)] += tie_forces[list(joint.ties.values())]
        return (
            beams.sections.geometric_stiffness(force, moment, self.size)
            + joint_sections(self.joints).geometric_stiffness(carried[..., :3], carried[..., 3:], self.size)
            + self.rotation.T @ _block_diagonal(turning) @ self.rotation
        )

    def shape_integrals(self, shapes: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return ∫ p_a φ_bi dm and ∫ φ_ai φ_bj dm, with p measured from `origin`."""
        layout = (len(self.masses), 3, shapes.shape[1])
        moves = (self.displacement @ shapes).reshape(layout)
        turns = skews((self.rotation @ shapes).reshape(layout).transpose(0, 2, 1))
        spread = np.einsum("pibk,pkl->pibl", turns, _second_moments(self.inertias))
        weighted = self.masses[:, None, None] * moves
        return (
            np.einsum("pa,pbi->abi", self.positions - origin, weighted) + np.einsum("piba->abi", spread),
            np.einsum("pai,pbj->abij", weighted, moves, optimize=True)
            + np.einsum("pial,pjbl->abij", spread, turns, optimize=True),
        )
