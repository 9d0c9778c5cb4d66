"""The finite-element frame builder."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...core import (
    Array,
    ParameterError,
    UnknownNameError,
    as_integer,
    as_real,
    as_scalar,
    as_vector,
    axes_along,
    checked_keywords,
    require_nonnegative,
    require_positive,
    suggest_names,
)
from ._coordinates import (
    COMPONENTS,
    Combination,
    Coordinates,
    Selection,
    Sparse,
    as_list,
    as_rows,
    component_indices,
)
from ._elements import WEIGHTS, Beam, Joint, hermite
from ._matrices import as_coefficients, as_spring_matrix
from ._mesh import Body, Mesh
from ._model import Model
from ._structure import Structure

_Term = tuple[list[Combination], np.ndarray]  # some quantities, and a quadratic form in them


class Frame:
    """A finite-element model in the making: add nodes, beams, masses and joints, then `assemble`.

    A node ``"a"`` has the coordinates ``"a.x"``, ``"a.y"``, ``"a.z"``, ``"a.rx"``, ``"a.ry"`` and
    ``"a.rz"``, in the frame's axes.

    Parameters
    ----------
    coordinates : sequence of str, optional
        Coordinates that belong to no node, for planar beams and hand-made models.

    Examples
    --------
    >>> frame = Frame()
    >>> frame.node("root", [0, 0, 0])
    >>> frame.node("tip", [1, 0, 0])
    >>> frame.beam("root", "tip", EA=1e4, EI=1, GJ=1, mass_per_length=1, elements=10)
    >>> frame.clamp("root")
    >>> frame.assemble().modes(3).frequencies.round(2)
    array([ 3.52,  3.52, 22.04])
    """

    @checked_keywords
    def __init__(self, coordinates: Sequence[str] = ()) -> None:
        self._coordinates = Coordinates(coordinates)
        self._positions: dict[str, np.ndarray] = {}
        self._beams: list[Beam] = []
        self._bodies: list[Body] = []
        self._joints: list[Joint] = []
        self._constraints: list[Combination] = []
        self._compressed = False
        self._terms: dict[str, list[_Term]] = {"mass": [], "stiffness": [], "damping": []}

    @property
    def nodes(self) -> dict[str, np.ndarray]:
        """The position of each node, by name."""
        return {name: position.copy() for name, position in self._positions.items()}

    @checked_keywords
    def node(self, name: str, position: Array) -> None:
        """Add a node at a position."""
        self._require_new(name)
        self._positions[name] = as_vector(f"The position of {name!r}", position, 3)
        for component in COMPONENTS:
            self._coordinates.add(f"{name}.{component}")

    @checked_keywords
    def beam(
        self,
        start: str,
        end: str,
        *,
        EA: float,
        EI: Array,
        GJ: float,
        mass_per_length: float,
        polar_inertia: float = 0.0,
        elements: int = 1,
        up: Array = None,
        tension: float = 0.0,
        name: str | None = None,
    ) -> None:
        """Join two nodes by a uniform Euler-Bernoulli beam with consistent mass.

        Parameters
        ----------
        start, end : str
            The beam's own x axis runs from one to the other.
        EA, GJ : float
            Stiffness in stretch and in twist.
        EI : float or (2,) array_like
            Bending stiffness. Two values are about the beam's own y and z axes.
        mass_per_length : float
        polar_inertia : float
            The mass moment of inertia about the beam's axis, per length.
        elements : int
            The nodes between them are ``name_1``, ``name_2``, ...
        up : (3,) array_like, optional
            The side on which the beam's z axis lies. By default its axes are the frame's, after the
            shortest turn that lays x along it.
        tension : float
            A given axial preload, for its geometric stiffness. Compression is negative.
        name : str, optional
            By default ``start_end``.
        """
        first, last = self._position(start), self._position(end)
        name = f"{start}_{end}" if name is None else name
        length = float(np.linalg.norm(last - first))
        if length <= 1e-12 * np.abs(first).max():
            raise ParameterError(f"Beam {name!r} has no length. Join nodes at one place by a tie or spring.")
        count, axes = as_integer("elements", elements, 1), axes_along(last - first, up)
        bending = as_real("EI", EI)
        if bending.shape not in ((), (2,)):
            raise ParameterError(f"EI of beam {name!r} must be one number or two, not {EI!r}.")
        require_nonnegative(f"EI of beam {name!r}", bending)
        sizes = {"EA": EA, "GJ": GJ, "mass_per_length": mass_per_length, "polar_inertia": polar_inertia}
        stretch, twist, density, polar = (_size(f"{k} of beam {name!r}", v) for k, v in sizes.items())
        section = (stretch, np.r_[twist, bending * np.ones(2)], density, polar, as_scalar("tension", tension))

        inner = [f"{name}_{number}" for number in range(1, count)]
        for node in inner:
            self._require_new(node)
        for number, node in enumerate(inner, 1):
            self.node(node, first + (last - first) * number / count)
        self._compressed |= tension < 0
        for a, b in pairwise([start, *inner, end]):
            self._beams.append(Beam(self._indices(a, b), self._positions[a], axes, length / count, *section))

    @checked_keywords
    def planar_beam(
        self,
        coordinates: Selection,
        *,
        length: float,
        EI: float,
        mass_per_length: float,
        tension: float = 0.0,
    ) -> None:
        """Add one cubic element that bends in a plane, on coordinates that other parts may share.

        Parameters
        ----------
        coordinates : sequence of four
            The deflection and slope at its start, then those at its end.
        length, EI, mass_per_length : float
        tension : float
            A given axial preload.
        """
        rows = self._coordinates.combinations(coordinates)
        if len(rows) != 4:
            raise ParameterError(
                f"A planar beam needs deflection, slope, deflection, slope, not {coordinates}."
            )
        length = as_scalar("length", length)
        require_positive("length", length)
        shapes = (hermite(np.array([length]), order)[0] for order in range(3))
        deflection, slope, curvature = (length * (shape.T * WEIGHTS) @ shape for shape in shapes)
        mass = _size("mass_per_length", mass_per_length) * deflection
        stiffness = _size("EI", EI) * curvature + as_scalar("tension", tension) * slope
        self._compressed |= tension < 0
        self._terms["mass"].append((rows, mass))
        self._terms["stiffness"].append((rows, stiffness))

    @checked_keywords
    def mass(self, at: Selection, mass: float, *, inertia: Array = None, offset: Array = None) -> None:
        """Add a point mass or rigid body to a node, or an inertia to one coordinate.

        Parameters
        ----------
        at : str or mapping
            A node, a coordinate, or a weighted sum ``{coordinate: weight}``.
        mass : float
        inertia : array_like, optional
            About the body's own center, in the frame's axes: one value, three, or a matrix.
        offset : (3,) array_like, optional
            From the node to the body's center.
        """
        mass = _size(f"The mass at {at!r}", mass)
        if self._is_node(at):
            arm = np.zeros(3) if offset is None else as_vector("offset", offset, 3)
            tensor = as_coefficients(f"The inertia at {at!r}", 0.0 if inertia is None else inertia, 3)
            self._bodies.append(Body(self._indices(at), self._positions[at] + arm, arm, mass, tensor))
            return
        rows = self._quantity(at)
        if inertia is not None or offset is not None:
            raise ParameterError(f"inertia and offset need a node, but {at!r} is a single coordinate.")
        self._terms["mass"].append((rows, np.array([[mass]])))

    @checked_keywords
    def spring(self, a: Selection, b: Selection = None, *, stiffness: Array, damping: Array = None) -> None:
        """Add a spring and damper between two nodes or two coordinates, or from one to the ground.

        Parameters
        ----------
        a, b : str or mapping
            Nodes, coordinates or weighted sums. Between nodes the spring sits at `b`, on a rigid arm
            from `a`, so that rigid motion does not strain it.
        stiffness, damping : array_like
            One number for coordinates. For nodes, in the frame's axes: three values for translation
            alone, six, or a 6 x 6 matrix.
        """
        nodes = self._is_node(a)
        given = {"stiffness": stiffness} | ({} if damping is None else {"damping": damping})
        matrices = {role: as_spring_matrix(f"{role} at {a!r}", value, nodes) for role, value in given.items()}
        if nodes and b is not None:
            joint = self._joint(a, b, matrices["stiffness"])
            self._joints.append(joint)
            rows = [dict(zip(joint.indices, row, strict=True)) for row in joint.opening]
        else:
            rows = self._coordinates.combinations(a) if nodes else self._difference(a, b)
        for role, matrix in matrices.items():
            self._terms[role].append((rows, matrix))

    @checked_keywords
    def tie(self, a: Selection, b: Selection, *, components: Sequence[str] | None = None) -> None:
        """Make `b` follow `a`: two nodes as one rigid body, or two coordinates or weighted sums as equals.

        Parameters
        ----------
        a, b : str or mapping
            Nodes at different places make a rigid offset.
        components : sequence of str, optional
            For nodes, the only motions to tie. ``["x", "y", "z"]`` makes a ball joint at `b`.
        """
        if not self._is_node(a):
            rows = self._difference(a, b)
            if components is not None:
                raise ParameterError(f"components needs nodes, but {a!r} is a single coordinate.")
            self._constraints += rows
            return
        joint = self._joint(a, b, np.zeros((6, 6)))
        for component in component_indices(components):
            joint.ties[component] = len(self._constraints)
            self._constraints.append(dict(zip(joint.indices, joint.opening[component], strict=True)))
        self._joints.append(joint)

    @checked_keywords
    def clamp(self, at: Selection, *, components: Sequence[str] | None = None) -> None:
        """Hold nodes or coordinates at zero.

        Parameters
        ----------
        at : coordinates
        components : sequence of str, optional
            For nodes, the only motions to hold. ``["x", "y", "z"]`` makes a pin.
        """
        if components is not None:
            chosen = component_indices(components)
            at = [f"{node}.{COMPONENTS[i]}" for node in as_list(at) for i in chosen]
        self._constraints += self._coordinates.combinations(at)

    def assemble(self) -> Structure:
        """Return the `Structure` as it stands. Later changes to the frame do not reach it."""
        size = len(self._coordinates)
        mesh = Mesh(size, self._positions, self._beams, self._bodies, self._joints)
        model = Model(
            Coordinates(self._coordinates.names),
            mass=(mesh.mass_integral(np.eye(3)) + _summed(self._terms["mass"], size)).tocsr(),
            stiffness=(mesh.stiffness_matrix() + _summed(self._terms["stiffness"], size)).tocsr(),
            damping=_summed(self._terms["damping"], size),
            gyroscopic=_summed([], size),
            constraints=as_rows(self._constraints, size),
            mesh=mesh if self._positions and not self._terms["mass"] else None,
            stable=not self._compressed,
        )
        if not model.mass.count_nonzero() and not model.stiffness.count_nonzero():
            raise ParameterError("The frame is empty. Add beams, masses or springs.")
        return Structure._of(model)

    def _require_new(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ParameterError(f"A node's name must be text, not {name!r}.")
        if name in self._coordinates:
            raise ParameterError(f"The name {name!r} is taken. Give the node or its beam another.")

    def _is_node(self, name: Selection) -> bool:
        return isinstance(name, str) and name in self._positions

    def _position(self, node: str) -> np.ndarray:
        if not self._is_node(node):
            raise UnknownNameError(f"The frame has no node {node!r}. {suggest_names(node, self._positions)}")
        return self._positions[node]

    def _indices(self, *nodes: str) -> list[int]:
        return [index for node in nodes for index in self._coordinates.nodes[node]]

    def _joint(self, a: str, b: str, stiffness: np.ndarray) -> Joint:
        arm = self._position(b) - self._position(a)
        if a == b:
            raise ParameterError(f"Node {a!r} is joined to itself. Name two nodes.")
        return Joint(self._indices(a, b), arm, stiffness, {})

    def _quantity(self, selection: Selection) -> list[Combination]:
        rows = self._coordinates.combinations(selection)
        if len(rows) != 1:
            raise ParameterError(f"{selection!r} has {len(rows)} coordinates, where one is needed.")
        return rows

    def _difference(self, a: Selection, b: Selection) -> list[Combination]:
        first: Mapping[int, float] = self._quantity(a)[0]
        second: Mapping[int, float] = {} if b is None else self._quantity(b)[0]
        return [{index: first.get(index, 0.0) - second.get(index, 0.0) for index in {*first, *second}}]

    def __repr__(self) -> str:
        return f"<Frame of {len(self._positions)} nodes and {len(self._coordinates)} coordinates>"


def _size(name: str, value: float) -> float:
    number = as_scalar(name, value)
    require_nonnegative(name, number)
    return number


def _summed(terms: list[_Term], size: int) -> Sparse:
    from scipy.sparse import block_diag, csr_array

    if not terms:
        return csr_array((size, size))
    rows = as_rows([row for quantities, _ in terms for row in quantities], size)
    return csr_array(rows.T @ block_diag([csr_array(matrix) for _, matrix in terms]) @ rows)
