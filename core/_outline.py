"""What a body looks like, for pictures."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ._checks import Array, as_integer, as_real, as_vector, checked_keywords
from ._errors import ParameterError

_BOX_FACES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))


@dataclass(frozen=True, eq=False, repr=False)
class Outline:
    """Points that move with a body, and the lines and faces between them. It has no effect on dynamics.

    A block with a `Root` or a `Mount` appears in ``Run.animate`` as the list of these that its method
    ``outline(self)`` returns. With the block's state q, the points lie at
    ``points + shapes @ q + 0.5 * (second_order @ q) @ q``.

    Parameters
    ----------
    points : (n, 3) array_like
        In the axes of `port`, from its origin. One that is in no line or face is drawn as a dot.
    lines, faces : sequence of sequence of int
        The indices of the points along each line, and round each face.
    port : str, optional
        A root or mount of the block. By default its first root, or else its first mount.
    shapes : (n, 3, m) array_like, optional
    second_order : (n, 3, m, m) array_like, optional
    state : str
        The name of the state q.

    Examples
    --------
    >>> Outline([[0, 0, 0], [2, 0, 0]], lines=[[0, 1]])
    <Outline of 2 points, 1 lines and 0 faces>
    """

    points: Array
    _: KW_ONLY
    lines: Sequence[Sequence[int]] = ()
    faces: Sequence[Sequence[int]] = ()
    port: str | None = None
    shapes: Array = None
    second_order: Array = None
    state: str = "q"

    def __post_init__(self) -> None:
        points = as_real("points", self.points)
        if points.ndim != 2 or points.shape[1] != 3 or not len(points):
            raise ParameterError(f"Outline: points must have rows of x, y, z, not shape {points.shape}.")
        own: dict[str, Any] = {"points": points}
        modes = np.shape(self.shapes)[-1:]
        for name, shape in (("shapes", points.shape + modes), ("second_order", points.shape + 2 * modes)):
            if getattr(self, name) is not None:
                own[name] = as_real(name, getattr(self, name))
                if own[name].shape != shape or not modes:
                    raise ParameterError(
                        f"Outline: {name} has shape {own[name].shape}. For {len(points)} points, give shapes "
                        f"as {len(points)} x 3 x m, and any second_order as {len(points)} x 3 x m x m."
                    )
        for name, least in (("lines", 2), ("faces", 3)):
            try:
                own[name] = tuple(tuple(as_integer(name, k, 0) for k in row) for row in getattr(self, name))
            except TypeError:
                own[name] = ((),)
            if any(len(row) < least or max(row) >= len(points) for row in own[name]):
                raise ParameterError(
                    f"Outline: {name} must be lists of {least} or more indices below {len(points)}."
                )
        vars(self).update(own)

    @classmethod
    @checked_keywords
    def box(cls, size: Array, *, center: Array = (0, 0, 0), port: str | None = None) -> "Outline":
        """Return a box with the given sides along x, y and z."""
        corners = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5
        points = corners * as_vector("size", size, 3) + as_vector("center", center, 3)
        return cls(points, faces=_BOX_FACES, port=port)

    def _deformed(self, q: np.ndarray) -> np.ndarray:
        points = self.points + self.shapes @ q
        return points if self.second_order is None else points + self.second_order @ q @ q / 2

    def _lone_points(self) -> list[int]:
        return sorted(set(range(len(self.points))).difference(*self.lines, *self.faces))

    def __repr__(self) -> str:
        return f"<Outline of {len(self.points)} points, {len(self.lines)} lines and {len(self.faces)} faces>"


Outline.__init__ = checked_keywords(Outline.__init__)  # type: ignore[method-assign]
