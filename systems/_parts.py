"""Small pieces of the builders' diagrams. They hold library blocks alone, so that a diagram can be saved."""

from collections.abc import Callable

import numpy as np

from ..blocks import Constant, Gain, Product, Stack
from ..core import Array, Block, Diagram, ParameterError, as_real, quaternion_conjugate, quaternion_product


def bilinear(f: Callable[[np.ndarray, np.ndarray], Array], first: int, second: int | None = None) -> Diagram:
    """Return gains and a product that give ``y = f(u1, u2)``, for an f that is linear in each vector.

    `first` and `second` are their sizes. Without the second, the one input ``u`` is both.
    """
    left, right = np.eye(first), np.eye(second or first)
    weights = np.array([[np.atleast_1d(f(a, b)) for b in right] for a in left], dtype=float)
    i, j = np.nonzero(weights.any(axis=2))
    part = Diagram("bilinear")
    part.add("left", Gain(left[i]))
    part.add("right", Gain(right[j]))
    part.add("products", Product("**"))
    part.add("total", Gain(weights[i, j].T))
    part.connect("left", "products.u1")
    part.connect("right", "products.u2", "total")
    if second is None:
        part.expose("u", "left.u", "right.u")
    else:
        part.expose("u1", "left.u")
        part.expose("u2", "right.u")
    part.expose("y", "total.y")
    return part


def world_axis(axis: Array) -> Diagram:
    """Return the part that takes an attitude to a fixed direction of the world, in the body's axes."""
    pure = np.r_[0, axis]
    return bilinear(
        lambda p, q: quaternion_product(quaternion_product(quaternion_conjugate(p), pure), q)[1:], 4
    )


def add_fed(diagram: Diagram, name: str, block: Block | Diagram, *sources: str) -> None:
    """Add a block, and wire its inputs ``u1``, ``u2``, ... from some sources."""
    diagram.add(name, block)
    for number, source in enumerate(sources, 1):
        diagram.connect(source, f"{name}.u{number}")


def add_stack(diagram: Diagram, name: str, *sources: str) -> None:
    add_fed(diagram, name, Stack(len(sources)), *sources)


def as_source(name: str, value: Array | Block, size: int | None = None) -> Block:
    """Return a user's source block, or a constant of one number or of `size` numbers."""
    if isinstance(value, Block):
        return value
    numbers, shape = as_real(name, value), () if size is None else (size,)
    if numbers.shape not in ((), shape):
        wanted = "one number" if size is None else f"one number, {size} numbers"
        raise ParameterError(f"{name} has shape {numbers.shape}. Give {wanted}, or a source such as Sine.")
    return Constant(np.broadcast_to(numbers, shape))
