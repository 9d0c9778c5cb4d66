"""Parts of a parameter that is an object, so that a run can swap the object with no rebuild."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

_T = TypeVar("_T")


class Part(cached_property[_T]):
    """A value that follows from one parameter, named `source`, and from nothing else."""

    def __init__(self, source: str, function: Callable[[Any], _T]) -> None:
        super().__init__(lambda block: function(getattr(block, source)))
        self.source = source


def part_of(parameter: str, function: Callable[[Any], _T]) -> cached_property[_T]:
    """Declare a part of a parameter that is an object, such as a table in a material's record.

    If a block's methods read only parts of an object, a run may swap it for another with no rebuild.
    Parts that are floats or float arrays may then differ, as numeric parameters may. The others are
    compared by value, and a difference rebuilds the model.

    Parameters
    ----------
    parameter : str
    function : callable
        Takes the parameter's value, and returns the part.

    Examples
    --------
    >>> from flexcraft.core import Block, Input, Output
    >>> class Rod(Block):
    ...     material: object
    ...     modulus = part_of("material", lambda material: material["E"])
    ...     strain = Input()
    ...     stress = Output()
    ...
    ...     def output(self, t, x, u):
    ...         return self.modulus * u.strain
    >>> Rod({"name": "aluminium", "E": 70e9}).modulus
    70000000000.0
    """
    return Part(parameter, function)
