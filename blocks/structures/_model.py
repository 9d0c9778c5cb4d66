"""The numerical core of a structure: matrices in physical coordinates, and the motions allowed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import ParameterError, warn
from ._constraints import allowed_motions, constraint_forces
from ._coordinates import Coordinates, Sparse, as_rows
from ._eigen import Factors, lowest_modes, typical_square
from ._grids import Grids
from ._limits import require_memory
from ._mesh import Field, Mesh
from ._modes import Modes
from ._round_off import CANCELLED, move_as_a_body, rigid_ceiling

_SINGULAR = 1e-11  # pivot of a matrix with a unit diagonal
_MOST_MODES = 4000  # finding all modes takes dense matrices
_SMALL = 1000  # coordinates, up to which one more eigensolution costs little


def _forms(matrix: Sparse, vectors: np.ndarray) -> np.ndarray:
    """Return ``zᵀ A z`` for each column z."""
    return np.sum(vectors * (matrix @ vectors), axis=0)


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
    stable: bool = False  # the stiffness is known to have no negative motion, beyond round-off
    rigid_below: float | None = None  # the user's word on which frequencies are round-off
    imported: "Model | None" = None  # the matrices as they came, with nothing held
    grids: Grids | None = None
    weighted: bool = False  # the stiffness holds the preload of gravity

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_firm_factors"}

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

    @property
    def idle(self) -> np.ndarray:
        """Which coordinates were left out because nothing determines their motion."""
        motions, active = self._allowed
        return abs(motions) @ ~active > 0

    def require_active(self, indices: np.ndarray) -> None:
        for index in indices[self.idle[indices]]:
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

    @cached_property
    def _firm_factors(self) -> Factors | None:
        """The factors of the stiffness, if it clearly resists every motion. All solutions share them."""
        factors = Factors(self.projected(self.stiffness))
        softest = self.basis @ factors.softest(self.projected(self.mass))
        energies, inertias = (_forms(matrix, softest) for matrix in (self.stiffness, self.mass))
        slack = 10 * (self.energy_noise(softest) + self.rigid_square() * inertias)
        return factors if np.all(np.abs(energies) > slack) else None

    def require_count(self, count: int | None) -> None:
        """Refuse a number of modes that is too large to find."""
        if count is None and self.size > _MOST_MODES:
            raise ParameterError(f"The structure has {self.size} coordinates. Say how many modes to find.")
        columns = self.size if count is None or 4 * count > self.size else count
        what = f"Finding {count} modes of {self.size:,} coordinates"
        require_memory(what, 48.0 * self.size * columns, "Ask for fewer.")

    def _stored_modes(self, count: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Return ω² and the shapes of the lowest modes, round-off and all."""
        self.require_count(count)
        if count == 0 or not self.size:
            return np.zeros(0), np.zeros((len(self.coordinates), 0))
        factors = self._firm_factors if self.stable and self.size > _SMALL else None
        stiffness, mass = self.projected(self.stiffness), self.projected(self.mass)
        if factors is None:
            idle = Factors(stiffness + np.pi * typical_square(stiffness, mass) * mass).weakest(_SINGULAR)
            if idle is not None:
                raise ParameterError(
                    f"A motion of coordinate {self._name_of(idle)} has neither mass nor stiffness. "
                    "Clamp it, or give it inertia (for the twist of a straight beam, polar_inertia)."
                )
        shapes = self.basis @ lowest_modes(stiffness, mass, count, self.precision, factors)
        if factors is not None and _forms(self.stiffness, shapes).min(initial=0) < 0:
            raise ParameterError("stiffness is indefinite. If it is meant to be, pass allow_unstable=True.")
        return _forms(self.stiffness, shapes), shapes

    def cancelled(self, shapes: np.ndarray) -> np.ndarray:
        """Tell which shapes have so little energy, beside its own terms, that it may be round-off."""
        energies = np.abs(_forms(self.stiffness, shapes))
        gross = _forms(abs(self.stiffness), np.abs(shapes))
        return energies <= max(CANCELLED, self.precision) * gross

    @cached_property
    def _recognized_square(self) -> float:
        """The ω² up to which modes are rigid, if the lowest six are a free body's beyond doubt."""
        try:
            squares, shapes = self._stored_modes(7)
        except ParameterError:  # such a model has modes only once it is held
            return 0.0
        if len(squares) < 7 or np.all(np.abs(squares[:6]) <= self.energy_noise(shapes[:, :6])):
            return 0.0
        cancelled = bool(self.cancelled(shapes[:, :6]).all())
        clear_gap = np.abs(squares[:6]).max() < 1e-10 * squares[6]
        if not (cancelled and clear_gap) and not move_as_a_body(shapes[:, :6], self.mass, self.coordinates):
            return 0.0
        return rigid_ceiling(squares, may_be_unstable=not self.stable)

    def rigid_square(self, *, suspected: bool = False) -> float:
        """Return the ω² up to which a mode is rigid. A large model is searched only if `suspected`."""
        if self.rigid_below is not None:
            return self.rigid_below**2
        if self.imported is None or (len(self.coordinates) > _SMALL and not suspected):
            return 0.0
        return self.imported._recognized_square

    def modes(self, count: int | None) -> Modes:
        """Return the lowest modes: fewer than `count` if there are no more."""
        squares, shapes = self._stored_modes(count)
        lost = np.abs(squares) <= self.energy_noise(shapes)
        self._doubt_the_digits(squares[lost], shapes[:, lost])
        squares[lost] = 0.0
        doubtful = ~lost & ((squares < 0) | self.cancelled(shapes))
        ceiling = self.rigid_square(suspected=not self.constraints.nnz and bool(doubtful.any()))
        squares[np.abs(squares) <= ceiling] = 0.0
        order = np.argsort(squares, kind="stable")
        squares, shapes = squares[order], shapes[:, order]
        leading = np.argmax(np.abs(shapes) >= 0.999 * np.abs(shapes).max(axis=0), axis=0)
        shapes = shapes * np.sign(shapes[leading, np.arange(len(squares))])
        coupling, damping = (shapes.T @ (matrix @ shapes) for matrix in (self.gyroscopic, self.damping))
        if self.imported is not None:  # damping in proportion to the stiffness has its round-off too
            undamped = (squares == 0) & (np.diag(damping) <= self._damping_noise(shapes, ceiling))
            damping[undamped] = damping[:, undamped] = 0.0
        return Modes(
            np.sign(squares) * np.sqrt(np.abs(squares)),
            shapes,
            names=self.coordinates.names,
            damping=damping if self.damping.nnz else None,
            gyroscopic=(coupling - coupling.T) / 2 if self.gyroscopic.nnz else None,
            projection=(self.mass @ shapes).T,
        )

    @property
    def damping_time(self) -> float:
        """The damping per unit of stiffness, on the whole."""
        return abs(self.damping.trace()) / (abs(self.stiffness.trace()) or 1.0)

    def _damping_noise(self, shapes: np.ndarray, ceiling: float) -> np.ndarray:
        if not self.stable or not self.damping.nnz:
            return np.full(shapes.shape[1], -np.inf)
        return self.damping_time * (self.energy_noise(shapes) + ceiling)

    def _doubt_the_digits(self, squares: np.ndarray, shapes: np.ndarray) -> None:
        """Warn if short numbers make more modes look rigid than a free body has."""
        if len(squares) > 6 and self.precision > 1e-12:
            beyond = np.abs(squares) > replace(self, precision=1e-12).energy_noise(shapes)
            if beyond.sum() > 6:
                warn(
                    f"The matrices have only {round(np.log10(5 / self.precision))} digits, so that "
                    f"{len(squares)} modes, up to {np.sqrt(np.abs(squares).max()) / (2 * np.pi):.3g} Hz, are "
                    "lost in round-off and taken as rigid. Export more digits, or set rigid_below."
                )

    def stored_rigid_frequencies(self) -> np.ndarray:
        shapes = self.free_modes.shapes
        squares = np.linalg.eigvalsh(shapes.T @ (self.stiffness @ shapes))
        return np.sign(squares) * np.sqrt(np.abs(squares))

    def energy_noise(self, shapes: np.ndarray) -> np.ndarray:
        """Return how far from zero rounding can put ``zᵀ K z`` for a rigid motion z, by columns."""
        gross = _forms(abs(self.stiffness), np.abs(shapes))
        scatter = np.sqrt(_forms(self.stiffness.power(2), shapes**2))
        # Where a rigid mode has a coordinate of its own, the vector's error is all there is.
        stray = 1e-22 * typical_square(self.stiffness, self.mass) * _forms(self.mass, shapes)
        precision = self.precision if self.rigid_below is None else 0.0
        return 2 * np.finfo(float).eps * gross + 2 * precision * scatter + stray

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
        if not self.size or self._firm_factors is not None:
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
        factors = supported._firm_factors or Factors(supported.projected(self.stiffness))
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
