"""The numerical core of a structure: matrices in physical coordinates, and the motions allowed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core import ParameterError
from ._constraints import allowed_motions, constraint_forces
from ._coordinates import Coordinates, Sparse, as_rows
from ._eigen import Factors, lowest_modes, typical_square
from ._mesh import Field, Mesh
from ._modes import Modes

_SINGULAR = 1e-11  # pivot of a matrix with a unit diagonal
_MOST_MODES = 4000  # finding all modes takes dense matrices


@dataclass(frozen=True, eq=False)
class Model:
    """Physical matrices with constraints on them and, after a reduction, the vectors that were kept."""

    coordinates: Coordinates
    mass: Sparse
    stiffness: Sparse
    damping: Sparse
    gyroscopic: Sparse
    constraints: Sparse
    precision: float = 0.0  # relative error of the entries, beyond round-off
    mesh: Mesh | None = None
    kept: np.ndarray | None = None

    @cached_property
    def _allowed(self) -> tuple[Sparse, np.ndarray]:
        """The motions that the constraints allow, and which of them have mass or stiffness."""
        motions = allowed_motions(self.constraints)[0]
        return motions, abs(motions).T @ (abs(self.mass) + abs(self.stiffness)).sum(axis=1) > 0

    @cached_property
    def basis(self) -> Sparse:
        """The matrix from independent coordinates to physical ones."""
        from scipy.sparse import csr_array

        motions, active = self._allowed
        return motions[:, np.flatnonzero(active)] if self.kept is None else csr_array(self.kept)

    @property
    def size(self) -> int:
        return self.basis.shape[1]

    def projected(self, matrix: Sparse) -> Sparse:
        from scipy.sparse import csr_array

        basis = self.basis if self.kept is None else self.kept
        product = csr_array(basis.T @ (matrix @ basis))
        return ((product + product.T) / 2).tocsr() if matrix is not self.gyroscopic else product

    def selector(self, indices: np.ndarray) -> Sparse:
        return as_rows([{index: 1.0} for index in indices], len(self.coordinates))

    def require_active(self, indices: np.ndarray) -> None:
        """Refuse coordinates that were left out because nothing determines their motion."""
        motions, active = self._allowed
        for index in indices[(abs(motions) @ ~active)[indices] > 0]:
            raise ParameterError(
                f"Coordinate {self.coordinates.names[index]} has neither mass nor stiffness. Connect it."
            )

    def unreduced(self) -> "Model":
        return self if self.kept is None else replace(self, kept=None)

    def held(self, indices: np.ndarray) -> "Model":
        """Return the model with these coordinates clamped."""
        from scipy.linalg import null_space
        from scipy.sparse import vstack

        kept = self.kept
        if kept is not None and len(indices):
            kept = kept / np.linalg.norm(kept, axis=0)
            kept = kept @ null_space(kept[indices], rcond=1e-10)
            kept[indices] = 0
        return replace(
            self, constraints=vstack([self.constraints, self.selector(indices)]).tocsr(), kept=kept
        )

    def _name_of(self, independent: int) -> str:
        return self.coordinates.names[np.argmax(np.abs(self.basis[:, [independent]].toarray()))]

    def modes(self, count: int | None) -> Modes:
        """Return the lowest modes: fewer than `count` if there are no more."""
        if count is None and self.size > _MOST_MODES:
            raise ParameterError(f"The structure has {self.size} coordinates. Say how many modes to find.")
        stiffness, mass = self.projected(self.stiffness), self.projected(self.mass)
        if self.size:
            idle = Factors(stiffness + np.pi * typical_square(stiffness, mass) * mass).weakest(_SINGULAR)
            if idle is not None:
                raise ParameterError(
                    f"A motion of coordinate {self._name_of(idle)} has neither mass nor stiffness. "
                    "Clamp it, or give it inertia (for the twist of a straight beam, polar_inertia)."
                )
        shapes = self.basis @ lowest_modes(stiffness, mass, count, self.precision)
        squares = np.sum(shapes * (self.stiffness @ shapes), axis=0)
        squares[np.abs(squares) <= self.energy_noise(shapes)] = 0.0
        order = np.argsort(squares, kind="stable")
        squares, shapes = squares[order], shapes[:, order]
        leading = np.argmax(np.abs(shapes) >= 0.999 * np.abs(shapes).max(axis=0), axis=0)
        shapes = shapes * np.sign(shapes[leading, np.arange(len(squares))])
        coupling = shapes.T @ (self.gyroscopic @ shapes)
        return Modes(
            np.sign(squares) * np.sqrt(np.abs(squares)),
            shapes,
            names=self.coordinates.names,
            damping=shapes.T @ (self.damping @ shapes) if self.damping.nnz else None,
            gyroscopic=(coupling - coupling.T) / 2 if self.gyroscopic.nnz else None,
            projection=(self.mass @ shapes).T,
        )

    def energy_noise(self, shapes: np.ndarray) -> np.ndarray:
        """Return how far from zero rounding can put ``zᵀ K z`` for a rigid motion z, by columns."""
        gross = np.sum(np.abs(shapes) * (abs(self.stiffness) @ np.abs(shapes)), axis=0)
        scatter = np.sqrt(np.sum(shapes**2 * (self.stiffness.power(2) @ shapes**2), axis=0))
        # Where a rigid mode has a coordinate of its own, the vector's error is all there is.
        stray = 1e-22 * typical_square(self.stiffness, self.mass) * np.sum(shapes * (self.mass @ shapes), 0)
        return 2 * np.finfo(float).eps * gross + 2 * self.precision * scatter + stray

    def counted_modes(self, count: int | None) -> Modes:
        modes = self.modes(count)
        if count is not None and len(modes) < count:
            raise ParameterError(f"{count} modes were asked for, but the structure has only {len(modes)}.")
        return modes

    def rigid_and_elastic(self, elastic: int) -> Modes:
        """Return all rigid and unstable modes, and the lowest `elastic` others."""
        count = elastic + 7
        while True:
            modes = self.modes(count)
            found = int(np.sum(modes.frequencies > 0))
            if found >= max(elastic, 1) or len(modes) < count:
                break
            count *= 2
        if found < elastic:
            raise ParameterError(f"{elastic} elastic modes were asked for, but there are only {found}.")
        return modes[: len(modes) - found + elastic]

    @cached_property
    def free_modes(self) -> Modes:
        """The modes that no stiffness resists."""
        stiffness = self.projected(self.stiffness)
        if not self.size or Factors(stiffness).weakest(max(1e-6, 1e3 * self.precision)) is None:
            return self.modes(0)
        modes = self.rigid_and_elastic(0)
        return modes[modes.frequencies == 0]

    def require_held(self, message: str) -> None:
        if len(self.free_modes):
            loosest = self.coordinates.names[np.argmax(np.abs(self.free_modes.shapes[:, 0]))]
            raise ParameterError(message.format(loosest))

    def deflections(self, loads: np.ndarray) -> np.ndarray:
        """Return the static response to each column of loads. On a free structure they must balance."""
        from scipy.linalg import qr

        free = self.free_modes
        net, gross = free.shapes.T @ loads, np.abs(free.shapes.T) @ np.abs(loads)
        if np.any(np.abs(net) > 1e-7 * gross.max(axis=0, initial=0)):
            self.require_held(
                "The loads do not balance, and nothing holds coordinate {}. Clamp it or balance them."
            )
        # Any just-sufficient supports will do: they carry nothing, and their drift is taken out after.
        supported = (
            self.held(qr(free.shapes.T, pivoting=True, mode="r")[1][: len(free)]) if len(free) else self
        )
        if not supported.size:
            return np.zeros_like(loads)
        factors = Factors(supported.projected(self.stiffness))
        motion = supported.basis @ factors.solve(supported.basis.T @ loads)
        return motion - free.shapes @ (free.projection @ motion)

    def require_mesh(self, purpose: str) -> Mesh:
        if self.mesh is None:
            raise ParameterError(
                f"{purpose} needs to know where the mass is. That takes a Frame with all of its mass on "
                "nodes and spatial beams, not bare matrices, planar beams or masses on single coordinates."
            )
        return self.mesh

    def geometric_stiffnesses(
        self, fields: list[Field], point_loads: np.ndarray, *, axial_only: bool = False
    ) -> list[Sparse]:
        """Return the geometric stiffness of each load case: a field, and a column of point loads."""
        mesh = self.require_mesh("A computed preload")
        loads = point_loads + np.column_stack([mesh.loads(field) for field in fields])
        motions = self.unreduced().deflections(loads)
        ties = constraint_forces(self.constraints, loads - self.stiffness @ motions)
        return [
            mesh.geometric_stiffness(*case, axial_only=axial_only)
            for case in zip(fields, motions.T, ties.T, strict=True)
        ]
