"""Checks and shapes that the signal blocks share."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array, Block, Clock, ParameterError, Port, as_real, as_unit_vector

Shape = tuple[int, ...]


def require_finite(block: Block, *names: str) -> None:
    """Refuse infinite values of the named parameters. None passes."""
    for name in names:
        value = getattr(block, name)
        if value is not None and not (isinstance(value, float) and math.isfinite(value)):
            as_real(name, value)


def common_shape(block: Block, *names: str) -> Shape:
    """Return the shape that the named parameters broadcast to, or refuse them."""
    shapes = {name: np.shape(getattr(block, name)) for name in names}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        sizes = " and ".join(f"{name} has shape {shape}" for name, shape in shapes.items() if shape)
        raise ParameterError(f"{sizes}. Give each one number, or one per element.") from None


def require_limits(lower: Array, upper: Array) -> None:
    """Refuse limits that leave no room between them. None is no limit."""
    low, high = -np.inf if lower is None else lower, np.inf if upper is None else upper
    if np.any(np.greater(low, high)):
        raise ParameterError(f"lower ({lower}) is above upper ({upper}). Swap them.")
    if np.any(np.isposinf(low)) or np.any(np.isneginf(high)):
        raise ParameterError("lower cannot be +inf, nor upper -inf. No limit is lower=-inf, upper=inf.")


def require_within(initial: Array, lower: Array, upper: Array) -> None:
    """Refuse an initial value outside its limits."""
    if np.any(limited(initial, lower, upper) != initial):
        raise ParameterError(
            f"initial ({initial}) is outside lower ({lower}) and upper ({upper}). Start within the limits."
        )


def require_arguments(name: str, function: Callable[..., Any], *arguments: str) -> None:
    """Refuse a function that cannot be called with these arguments."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some built-in functions do not tell
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        raise ParameterError(
            f"{name} is called as {name}({', '.join(arguments)}), but it takes {signature}."
        ) from None


def unit_rows(name: str, directions: Array) -> np.ndarray:
    """Return one direction, or several, as rows of length 1."""
    rows = np.atleast_2d(directions)
    if rows.shape[1:] != (3,) or not len(rows):
        raise ParameterError(f"{name} has shape {np.shape(directions)}. Give rows of three numbers.")
    return np.array([as_unit_vector(f"{name}[{n}]", row) for n, row in enumerate(rows)])


def optional_clock(period: float | None, offset: float) -> dict[str, Port]:
    """Return the clock of a block that is sampled if it has a period."""
    if period is None and offset:
        raise ParameterError("offset shifts the ticks of a sampled block. Give a period too.")
    return {} if period is None else {"clock": Clock(period, offset)}


def limited(value: Array, lower: Array, upper: Array) -> Array:
    """Return the value held within its limits. None is no limit."""
    value = value if lower is None else np.maximum(value, lower)
    return value if upper is None else np.minimum(value, upper)


def port_shape(width: int) -> Shape:
    """Return the shape of a port that carries so many numbers: a single one is a scalar."""
    return () if width == 1 else (width,)


def as_signal(vector: Array) -> Array:
    """Return a vector as a port carries it: a single number is a scalar."""
    return vector[0] if len(vector) == 1 else vector
