"""A linear structure, and what can be asked of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import (
    Array,
    ParameterError,
    as_integer,
    as_scalar,
    as_vector,
    checked_keywords,
    require_nonnegative,
    skew,
)
from ._body import reduced_body
from ._coordinates import Coordinates, Selection, Sparse
from ._matrices import checked_matrices, require_semidefinite
from ._mesh import Field, MassProperties
from ._model import Model
from ._modes import Modes
from ._outlines import plot_mode
from ._reduced import ReducedBody
from ._reduction import craig_bampton_vectors, synthesis_vectors


class Structure:
    """A linear structure, ``M z'' + (C + G) z' + K z = f``, on sparse matrices. It never changes.

    Make one from matrices, with `read_structure` or with `Frame.assemble`.

    Wherever coordinates are asked for, give a name (``"tip.y"``), an index from 0, a node's name for
    all of its coordinates, or a list of those. Inputs and outputs may also be weighted sums, such as
    ``{"tip.y": 1, "root.y": -1}``. Names keep their meaning through every reduction.

    Parameters
    ----------
    mass, stiffness : array_like or sparse
        Symmetric, or one triangle, or the diagonal as a vector. Either may be singular.
    damping, gyroscopic : array_like or sparse, optional
        Symmetric and skew. A 1 x 1 zero stands for none.
    names : sequence of str, optional
        One for each coordinate. ``"a.x"``, ``"a.y"``, ``"a.z"``, ``"a.rx"``, ... make up the node ``"a"``.
    allow_unstable : bool
        Accept an indefinite stiffness or damping, as of a buckled or spinning structure.
    rigid_below : float, optional
        The frequency, in rad/s, up to which a mode is rigid and its stiffness round-off. With 0 the
        matrices are taken as exact. By default it follows from their digits, and from whether the six
        lowest modes move as a body: see `stored_rigid_frequencies`.

    Examples
    --------
    >>> Structure([1, 1], [[2, -2], [-2, 2]]).modes().frequencies.round(9)
    array([0., 2.])
    """

    @checked_keywords
    def __init__(
        self,
        mass: Array,
        stiffness: Array,
        *,
        damping: Array = None,
        gyroscopic: Array = None,
        names: Sequence[str] | None = None,
        allow_unstable: bool = False,
        rigid_below: float | None = None,
    ) -> None:
        given = {"mass": mass, "stiffness": stiffness, "damping": damping, "gyroscopic": gyroscopic}
        self._model = imported_model(given, names, allow_unstable, rigid_below)

    @classmethod
    def _of(cls, model: Model) -> "Structure":
        structure = cls.__new__(cls)
        structure._model = model
        return structure

    @property
    def _coordinates(self) -> Coordinates:
        return self._model.coordinates

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the physical coordinates."""
        return tuple(self._coordinates.names)

    @property
    def size(self) -> int:
        """The number of independent coordinates that ties, clamps and reductions leave."""
        return self._model.size

    @property
    def basis(self) -> Sparse:
        """The sparse matrix from the independent coordinates to the physical ones."""
        return self._model.basis.copy()

    @property
    def mass(self) -> Sparse:
        """The sparse mass matrix, in the independent coordinates."""
        return self._model.projected(self._model.mass)

    @property
    def stiffness(self) -> Sparse:
        """The sparse stiffness matrix, in the independent coordinates."""
        return self._model.projected(self._model.stiffness)

    @property
    def damping(self) -> Sparse:
        """The sparse damping matrix, in the independent coordinates."""
        return self._model.projected(self._model.damping)

    @property
    def gyroscopic(self) -> Sparse:
        """The sparse gyroscopic matrix, in the independent coordinates."""
        return self._model.projected(self._model.gyroscopic)

    @checked_keywords
    def modes(self, count: int | None = None) -> Modes:
        """Return the lowest `count` modes, rigid ones included. By default, all that have mass.

        They are the modes of M and K alone. C and G come with them, in modal coordinates.
        """
        return self._model.counted_modes(None if count is None else as_integer("count", count, 0))

    def stored_rigid_frequencies(self) -> np.ndarray:
        """Return what `modes` removes from the rigid modes: their frequencies as stored, in rad/s.

        Round-off of negative energy gives a negative frequency.
        """
        return self._model.stored_rigid_frequencies()

    @checked_keywords
    def plot_mode(self, index: int, *, scale: float | None = None, axes: Any = None) -> Any:
        """Draw one of a frame's modes in three dimensions, over its shape at rest, and return the axes.

        Parameters
        ----------
        index : int
            Among `modes`: from 0, rigid ones included.
        scale : float, optional
            The modal amplitude. By default the largest motion is 15% of the frame's size.
        axes : matplotlib 3-D axes, optional
        """
        return plot_mode(self._model, index, scale, axes)

    @checked_keywords
    def mass_properties(self, *, about: Array = None) -> MassProperties:
        """Return a frame's mass, center and inertia: about the center, or about a point or named node."""
        mesh = self._model.require_mesh("mass_properties (to_body gives those of matrices)")
        if isinstance(about, str):
            self._coordinates.indices(about)
            about = mesh.node_positions.get(about, about)
        return mesh.mass_properties(None if about is None else as_vector("about", about, 3))

    @checked_keywords
    def static(
        self, loads: Array = None, *, gravity: Array = None, spin: Array = None, at: Selection = None
    ) -> np.ndarray:
        """Return the deflection under steady loads. On a free structure they must balance.

        Parameters
        ----------
        loads : mapping or array_like, optional
            ``{"tip.y": 5}``, a node's force ``{"tip": [0, 5, 0]}`` or force and torque, or one
            number for every physical coordinate.
        gravity : (3,) array_like, optional
            A frame's weight per unit mass.
        spin : (3,) array_like, optional
            A steady rate about the frame's origin, for its centrifugal load.
        at : coordinates, optional
            Where to give the deflection. By default, at every physical coordinate.
        """
        total = self._point_loads(loads)
        if gravity is not None or spin is not None:
            total += self._model.require_mesh("Gravity or spin").loads(_field(gravity, spin))
        motion = self._model.deflections(total[:, None])[:, 0]
        if at is None:
            return motion
        chosen = self._coordinates.rows(at) @ motion
        return chosen[0] if self._coordinates.is_scalar(at) else chosen

    @checked_keywords
    def preloaded(
        self, loads: Array = None, *, gravity: Array = None, spin: Array = None, axial_only: bool = False
    ) -> "Structure":
        """Return the frame with the geometric stiffness of steady loads, given as for `static`.

        The stress is taken on the undeformed shape. `spin` also adds its softening and its Coriolis
        matrix, which makes the model in the turning axes whole. A `FlexibleBody` finds all of these
        itself, and needs no preload.

        Parameters
        ----------
        loads, gravity, spin : optional
        axial_only : bool
            In beams, count the tension alone and leave out shear and moments, as many texts do. This
            suits a clamped frame; one that can swing as a whole needs them all.
        """
        model, field = self._model, _field(gravity, spin)
        mesh = model.require_mesh("A computed preload")
        (added,) = model.geometric_stiffnesses(
            [field], self._point_loads(loads)[:, None], axial_only=axial_only
        )
        gyroscopic = model.gyroscopic
        if spin is not None:
            added = added - mesh.mass_integral(field.gradient)
            gyroscopic = (gyroscopic + mesh.mass_integral(2 * skew(as_vector("spin", spin, 3)))).tocsr()
        stiffness = (model.stiffness + added).tocsr()
        weighted = model.weighted or bool(np.any(gravity))
        return self._of(
            replace(model, stiffness=stiffness, gyroscopic=gyroscopic, stable=False, weighted=weighted)
        )

    @checked_keywords
    def clamped(self, coordinates: Selection) -> "Structure":
        """Return the structure with some coordinates held at zero."""
        return self._of(self._model.held(self._coordinates.indices(coordinates)))

    @checked_keywords
    def truncated(self, modes: int) -> "Structure":
        """Return the structure reduced to all of its rigid modes and its lowest `modes` elastic ones."""
        return self._reduced(self._model.rigid_and_elastic(as_integer("modes", modes, 0)).shapes)

    @checked_keywords
    def craig_bampton(self, boundary: Selection, *, modes: int) -> "Structure":
        """Return the structure reduced to its `boundary` coordinates, then `modes` fixed-boundary modes.

        Its static response to loads on the boundary is exact. With no modes this is Guyan reduction.
        """
        indices = self._coordinates.indices(boundary)
        return self._reduced(craig_bampton_vectors(self._model, indices, as_integer("modes", modes, 0)))

    @checked_keywords
    def synthesized(self, substructures: Sequence[Mapping[Any, Array]]) -> "Structure":
        """Return the structure reduced to trial vectors, by Quinn's least-squares substructure synthesis.

        The vectors need not agree where substructures meet: a shared coordinate takes their mean.
        Rigid modes are kept too, and the coordinates that no substructure lists move only with those.

        Parameters
        ----------
        substructures : sequence of mapping
            For each, ``{node or coordinate: values}``, with a row of values for each coordinate and a
            column for each of the substructure's trial vectors.
        """
        return self._reduced(synthesis_vectors(self._model, substructures))

    @checked_keywords
    def to_body(
        self,
        root: Selection,
        *,
        modes: int | None = None,
        stations: Sequence[str] | Mapping[str, Any] = (),
        damping_ratio: Array = 0.0,
        positions: Array = None,
        origin: Array = None,
        progress: bool = True,
    ) -> ReducedBody:
        """Return the structure clamped at its root, in the form that a `FlexibleBody` takes.

        A frame supplies every term. Bare matrices do not say where the mass is, so they supply no
        centrifugal load, Coriolis coupling, change of inertia or geometric stiffness.

        Parameters
        ----------
        root : coordinates
            All that are fixed to the parent, as are a frame's own clamps and grounded springs. The
            first node or grid gives the body its origin and axes. For matrices, start with that grid's
            x, y, z, rx, ry, rz; the places and axes of the others follow from the stiffness.
        modes : int, optional
            How many fixed-root modes to keep. By default, all.
        stations : sequence or mapping
            Node names, or ``{name: where}`` with a node, six coordinates or a recovery matrix of six rows.
            A solid's node turns as its neighbours do. Several nodes give their best rigid fit.
        damping_ratio : float or array_like
            For each mode. It adds to the structure's own damping.
        positions : (grids, 3) array_like, optional
            For matrices, the places of the root's grids, which then share their axes, measured from the
            body's origin. This also serves grids that have translations alone.
        origin : (3,) array_like, optional
            For a frame, or matrices read with their nodes: the body's origin in the model's basic axes,
            which the body then takes.
        progress : bool
            Show a progress bar for a large model.
        """
        count = None if modes is None else as_integer("modes", modes, 0)
        return reduced_body(self._model, root, count, stations, damping_ratio, positions, origin, progress)

    def _reduced(self, vectors: np.ndarray) -> "Structure":
        return self._of(replace(self._model, kept=vectors))

    def _point_loads(self, loads: Array) -> np.ndarray:
        total = np.zeros(len(self._coordinates))
        if isinstance(loads, Mapping):
            np.add.at(total, *self._coordinates.values("loads", loads))
        elif loads is not None:
            total = as_vector("loads", loads, len(total))
        self._model.require_active(np.flatnonzero(total))
        return total

    def __repr__(self) -> str:
        return f"<Structure of {self.size} independent and {len(self._coordinates)} physical coordinates>"


def imported_model(
    given: Mapping[str, Any],
    names: Sequence[str] | None,
    allow_unstable: bool,
    rigid_below: float | None,
    *,
    mass_factor: float = 1.0,
) -> Model:
    """Return the model of matrices from outside, given by role."""
    coordinates, matrices, precision = checked_matrices(given, names)
    matrices["mass"] *= mass_factor
    if rigid_below is not None:
        require_nonnegative("rigid_below", rigid_below := as_scalar("rigid_below", rigid_below))
    model = Model(
        coordinates,
        constraints=coordinates.rows([]),
        precision=precision,
        stable=not allow_unstable,
        rigid_below=rigid_below,
        **matrices,
    )
    model = replace(model, imported=model)
    mend = " If it is meant to be, pass allow_unstable=True. If this is round-off, pass rigid_below."
    for role, scale in {} if allow_unstable else {"stiffness": 1.0, "damping": model.damping_time}.items():
        try:
            require_semidefinite(role, matrices[role], coordinates.names, mend)
        except ParameterError:
            if not (ceiling := scale * model.rigid_square(suspected=True)):
                raise
            require_semidefinite(role, matrices[role] + 2 * ceiling * model.mass, coordinates.names, mend)
    return model


def _field(gravity: Array, spin: Array) -> Field:
    rate = np.zeros(3) if spin is None else as_vector("spin", spin, 3)
    field = Field.centrifugal(np.zeros(3), np.outer(rate, rate))
    return field if gravity is None else field._replace(uniform=as_vector("gravity", gravity, 3))
