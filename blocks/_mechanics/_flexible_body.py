"""A flexible body from a finite-element or imported model."""

from dataclasses import KW_ONLY, replace

import numpy as np

from ...core import Array, Outline, ParameterError, as_vector
from ..structures._reduced import ReducedBody
from ._floating_frame import FloatingFrame


class FlexibleBody(FloatingFrame):
    """A reduced structure whose root may move and turn without limit, while its strains stay small.

    ``M q'' + C q' + K q = -∫ φ · a dm``, where a is the rest of each particle's acceleration.

    Parameters
    ----------
    body : ReducedBody
        From the ``to_body`` method of a frame or of an imported structure.
    stiffening : bool
        Use the body's geometric stiffness under spin, acceleration, gravity and station loads.
    initial_shape : array_like, optional
        The initial ``q``, such as a sag under gravity. By default the body starts undeformed.

    Notes
    -----
    Root: ``root``. Each station of the body is a mount with the ports of a `FlexibleBeam`'s tip, such
    as ``<station>_force`` and ``<station>_deflection``. Outputs ``reaction_force``,
    ``reaction_torque`` and ``q_acceleration``; states ``q`` and ``q_rate``.

    Mass and stiffness matrices alone do not say where the mass lies. An imported body has exact
    linear dynamics at rest, exact rigid motion, and all that follows from the motion of its mass
    centre. It lacks the terms in `missing_terms`, so keep its rate well below its first frequency.

    Examples
    --------
    >>> from flexcraft.blocks.structures import ReducedBody
    >>> panel = ReducedBody(
    ...     mass=4, first_moment=[8, 0, 0], inertia=np.diag([1, 21, 22]), modal_mass=[[1]],
    ...     modal_stiffness=[[9]], translation=[[0], [0], [1.5]], rotation=[[0], [-4], [0]],
    ... )
    >>> FlexibleBody(panel).missing_terms[-1]
    'geometric stiffness from spin'
    """

    body: ReducedBody
    _: KW_ONLY
    stiffening: bool = True
    initial_shape: Array | None = None

    def check(self) -> None:
        body = self.body
        if not isinstance(body, ReducedBody):
            raise ParameterError(
                f"body must be a ReducedBody, not a {type(body).__name__}. "
                "Reduce the structure first, with its to_body(...) method."
            )
        for name in ("inertia", "modal_mass", "modal_stiffness"):
            matrix = getattr(body, name)
            if np.abs(matrix - matrix.T).max(initial=0) > 1e-8 * np.abs(matrix).max(initial=0):
                raise ParameterError(f"the body's {name} must be symmetric.")
        if body.size and np.linalg.eigvalsh(body.modal_mass)[0] <= 0:
            raise ParameterError("the body's modal_mass must be positive definite. Leave out massless modes.")
        if self.initial_shape is not None:
            as_vector("initial_shape", self.initial_shape, body.size)

    @property
    def missing_terms(self) -> list[str]:
        """The nonlinear terms that the body's source could not supply."""
        terms = {
            "position_shape": "centrifugal load and change of inertia, beyond those of the mass centre",
            "shape_shape": "Coriolis coupling and spin softening, beyond those of the mass centre",
            "acceleration_stiffness": "geometric stiffness from acceleration and gravity",
            "spin_stiffness": "geometric stiffness from spin",
        }
        return [term for name, term in terms.items() if getattr(self.body, name) is None]

    def outline(self) -> list[Outline]:
        """Return the body's outline, for pictures, or else a line from its root to each station."""
        body = self.body
        outline = body.outline
        if outline is None:
            ends = body.stations.values()
            outline = Outline(
                [np.zeros(3), *(end.position for end in ends)],
                lines=[(0, number + 1) for number in range(len(ends))],
                shapes=[np.zeros((3, body.size)), *(end.shapes[:3] for end in ends)],
            )
        return [outline if body.size else replace(outline, shapes=None, second_order=None)]

    def _reduced(self) -> ReducedBody:
        return self.body

    def _stiffened(self) -> bool:
        return self.stiffening

    def _initial_shape(self) -> np.ndarray:
        return np.zeros(self.body.size) if self.initial_shape is None else self.initial_shape

    def _damping_force(self, q_rate: np.ndarray) -> Array:
        return 0.0 if self.body.modal_damping is None else self.body.modal_damping @ q_rate
