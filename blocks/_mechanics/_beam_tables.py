"""The mass integrals and stations of a uniform beam that neither stretches nor shears.

The rates of twist and bending along the beam, θ', are linear in q. To second order a section then turns by
θ + ½ ∫ θ × θ' dx, and the centre line draws in by ½ ∫ (y'² + z'²) dx. Where the beam twists by φ, it also
moves across by ∫∫ φ (-z'', y'') dx dx. A beam that does not twist keeps only the drawing-in.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..structures._reduced import ReducedBody, Station
from ._beam_shapes import Modes, gauss
from ._inertia import axial


@dataclass(frozen=True)
class BeamTables:
    """The modes are those along y, those along z, then those of twist."""

    length: float
    density: float
    polar_inertia: float
    bending: Modes
    twisting: Modes

    def rigid_mass(self) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the mass, first moment and inertia about the root."""
        mass, polar = self.density * self.length, self.polar_inertia * self.length
        across = mass * self.length**2 / 3 + polar / 2
        return mass, mass * np.array([self.length / 2, 0, 0]), np.eye(3) * np.array([polar, across, across])

    def body(self, stations: Mapping[str, float]) -> ReducedBody:
        """Return the beam as a body with no stiffness."""
        (mass, first_moment, inertia), length = self.rigid_mass(), self.length
        x, lengths = self._quadrature(length)
        shapes, count = self._shapes(x), len(self.bending.stiffness)
        n, y, z = shapes.shape[1], slice(count), slice(count, 2 * count)
        position_shape, shape_shape = np.zeros((3, 3, n)), np.zeros((3, 3, n, n))
        position_shape[0] = self.density * shapes[:3] @ (x * lengths)
        for axis, part in ((1, y), (2, z)):
            shape_shape[axis, 1, part, y] = shape_shape[axis, 2, part, z] = np.eye(count)
        rotation = axial(position_shape)
        rotation[0] = self.polar_inertia * shapes[3] @ lengths

        # With s the second-order displacement, these are ∫ s dm and ∫ p sᵀ dm.
        moved = self.density * self._displacement(
            length, lambda x: length - x, lambda x: (length - x) ** 2 / 2
        )
        spread = np.zeros((3, 3, n, n))
        spread[0] = self.density * self._displacement(
            length, lambda x: (length**2 - x**2) / 2, lambda x: (length - x) ** 2 * (2 * length + x) / 6
        )
        return ReducedBody(
            mass=mass,
            first_moment=first_moment,
            inertia=inertia,
            modal_mass=np.eye(n),
            modal_stiffness=np.zeros((n, n)),
            translation=self.density * shapes[:3] @ lengths,
            rotation=rotation,
            position_shape=position_shape,
            shape_shape=shape_shape,
            acceleration_stiffness=np.concatenate([moved, axial(spread)]),
            spin_stiffness=(spread + spread.swapaxes(0, 1)) / 2 - np.multiply.outer(np.eye(3), spread[0, 0]),
            stations={name: self.station(distance) for name, distance in stations.items()},
        )

    def station(self, distance: float) -> Station:
        moved = self._displacement(distance, np.ones_like, lambda x: distance - x)
        turned = np.zeros_like(moved)
        if len(self.twisting.stiffness):
            x, lengths = self._quadrature(distance)
            angles, bends = self._shapes(x)[3:] * lengths, self._shapes(x, 1)[3:]
            turned = _symmetric(axial(angles[:, None] @ bends.swapaxes(1, 2))) / 2
        shapes = self._shapes(np.array([distance]))[..., 0]
        return Station(np.array([distance, 0.0, 0.0]), shapes, np.concatenate([moved, turned]))

    def _quadrature(self, end: float) -> tuple[np.ndarray, np.ndarray]:
        return gauss(max(self.bending.points, self.twisting.points), end)

    def _shapes(self, x: np.ndarray, order: int = 0) -> np.ndarray:
        """Return the displacement and rotation, or their derivative along the beam, as [6, mode, point]."""
        s, count = x / self.length, len(self.bending.stiffness)
        shapes = np.zeros((6, 2 * count + len(self.twisting.stiffness), len(x)))
        y, z, twist = slice(count), slice(count, 2 * count), slice(2 * count, None)
        value, slope = (
            self.bending.at(s, k) / (self.length**k * np.sqrt(self.density * self.length))
            for k in (order, order + 1)
        )
        shapes[1, y] = shapes[2, z] = value
        shapes[5, y], shapes[4, z] = slope, -slope
        shapes[3, twist] = self.twisting.at(s, order) / (
            self.length**order * np.sqrt(self.polar_inertia * self.length)
        )
        return shapes

    def _displacement(
        self,
        end: float,
        along: Callable[[np.ndarray], np.ndarray],
        across: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """Return the forms of a second-order displacement, given how much the strain at x adds to it."""
        x, lengths = self._quadrature(end)
        twist, *slopes = self._shapes(x)[3:]
        drawn_in = -sum((slope * (lengths * along(x))) @ slope.T for slope in slopes) / 2
        swung = [(twist * (lengths * across(x))) @ bend.T for bend in self._shapes(x, 1)[4:]]
        return _symmetric(np.array([drawn_in, *swung]))


def _symmetric(forms: np.ndarray) -> np.ndarray:
    """Return N for which ½ qᵀ N q is qᵀ forms q."""
    return forms + forms.swapaxes(1, 2)
