"""Checks of arguments, shared by blocks, solvers and design functions."""

import functools
import inspect
import operator
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

from ._errors import KeywordError, ParameterError, suggest_names

Array: TypeAlias = Annotated[Any, "Array"]
"""Annotation for a number, a list of numbers or a NumPy array."""

_P = ParamSpec("_P")
_R = TypeVar("_R")


def checked_keywords(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a call that does not fit the signature raise KeywordError, with near names. A decorator."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        try:
            return function(*args, **kwargs)
        except TypeError:
            name = function.__qualname__.removesuffix(".__init__").rpartition("<locals>.")[2]
            try:
                signature.bind(*args, **kwargs)
            except TypeError as misfit:
                known = [key for key in signature.parameters if key != "self"]
                named = [
                    key for key in known if signature.parameters[key].kind != inspect.Parameter.VAR_POSITIONAL
                ]
                for key in kwargs:
                    if key not in named:
                        mend = suggest_names(key, named) if named else "Give its arguments without names."
                        raise KeywordError(f"{name} has no keyword {key!r}. {mend}") from None
                raise KeywordError(f"{name}: {misfit}. It takes: {', '.join(known)}.") from None
            raise

    return checked


def as_quaternion(rotation: Any) -> np.ndarray:
    """Return a SciPy ``Rotation`` as a quaternion, scalar first, or several as a history of them.

    The first has a scalar that is not negative, and each later one the sign nearest to the one before.
    Wherever an attitude is given, a ``Rotation`` is taken in this way.
    """
    if not hasattr(rotation, "as_quat"):
        raise ParameterError(f"rotation must be a scipy.spatial.transform.Rotation, not {rotation!r}.")
    quaternions = np.roll(rotation.as_quat(), 1, axis=-1)
    rows = quaternions.reshape(-1, 4)
    nearness = np.sum(rows * np.vstack([[1, 0, 0, 0], rows[:-1]]), axis=1)
    return (rows * np.cumprod(np.where(nearness < 0, -1.0, 1.0))[:, None]).reshape(quaternions.shape) + 0.0


def as_real(name: str, value: Any, *, infinite: bool = False) -> np.ndarray:
    """Return a new float array, refusing text, complex numbers, NaN and, unless `infinite`, infinity.

    As in the other checks, the `ParameterError` calls the value by `name`.
    """
    if hasattr(value, "as_quat"):
        return as_quaternion(value)
    try:
        array = np.array(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise ParameterError(f"{name} must be a real number or an array of them, not {value!r}.") from None
    if np.count_nonzero(np.isfinite(array)) < array.size:  # quicker than all()
        if np.isnan(array).any():
            raise ParameterError(f"{name} contains NaN. Give finite numbers.")
        if not infinite:
            raise ParameterError(f"{name} is infinite. Give finite numbers.")
    return array


def as_scalar(name: str, value: Any, *, infinite: bool = False) -> float:
    """Return one real number, which is finite unless `infinite` is set."""
    array = as_real(name, value, infinite=infinite)
    if array.ndim:
        raise ParameterError(f"{name} must be one number, not an array of shape {array.shape}.")
    return float(array)


def as_integer(name: str, value: Any, minimum: int | None = None) -> int:
    """Return a whole number, of at least any `minimum`."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        raise ParameterError(f"{name} must be a whole number, not {value!r}.") from None
    if minimum is not None and number < minimum:
        raise ParameterError(f"{name} must be at least {minimum}, not {number}.")
    return number


def as_vector(name: str, value: Any, size: int) -> np.ndarray:
    """Return a finite vector of the given size."""
    array = as_real(name, value)
    if array.shape != (size,):
        raise ParameterError(f"{name} must have {size} elements, not shape {array.shape}.")
    return array


def as_unit_vector(name: str, value: Any, size: int = 3) -> np.ndarray:
    """Return a direction, or with size 4 a quaternion, scaled to length 1."""
    array = as_vector(name, value, size)
    length = np.linalg.norm(array)
    if length == 0:
        mend = "a unit quaternion such as [1, 0, 0, 0]" if size == 4 else "a direction"
        raise ParameterError(f"{name} is zero. Give {mend}.")
    return array / length


def require_positive(name: str, value: Any) -> None:
    """Refuse a value with an element that is zero or negative."""
    if not np.all(np.greater(value, 0)):
        raise ParameterError(f"{name} must be positive, not {value}.")


def require_nonnegative(name: str, value: Any) -> None:
    """Refuse a value with a negative element."""
    if not np.all(np.greater_equal(value, 0)):
        raise ParameterError(f"{name} must not be negative, but is {value}.")
