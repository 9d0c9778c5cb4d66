"""Frozen records of physical data, and checks that the builders share."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

import numpy as np

from ..core import ParameterError, as_scalar, as_vector, checked_keywords

_R = TypeVar("_R")


@dataclass_transform(kw_only_default=True, frozen_default=True)
def record(cls: type[_R]) -> type[_R]:
    """Make a frozen dataclass that takes keywords alone, and suggests a mend for a wrong one."""
    made: Any = dataclasses.dataclass(frozen=True, kw_only=True)(cls)
    made.__init__ = checked_keywords(made.__init__)
    return cls


def settle(
    owner: object, *names: str, require: Callable[[str, Any], None] | None = None, size: int | None = None
) -> None:
    """Check some fields of a record, and store each as a float, or as a tuple of `size` floats.

    A field may be None only if that is its default.
    """
    for name in names:
        value, label = getattr(owner, name), f"{type(owner).__name__}.{name}"
        if value is None and getattr(type(owner), name) is None:
            continue
        value = as_scalar(label, value) if size is None else tuple(as_vector(label, value, size).tolist())
        if require:
            require(label, value)
        object.__setattr__(owner, name, value)


def as_record(name: str, given: _R | None, kind: type[_R], **shorthands: tuple[str, Any]) -> _R:
    """Return a builder's record, by default the paper's, with the keywords that stand for its fields.

    Each of `shorthands` is ``field=(keyword, value)``, and has the field's own default.
    """
    if not isinstance(given, kind | None):
        raise ParameterError(f"{name} must be a {kind.__name__}(...) or None, not {given!r}.")
    chosen: Any = kind() if given is None else given
    for field, (keyword, value) in shorthands.items():
        default = getattr(kind, field)
        if value != default:
            if getattr(chosen, field) not in (default, value):
                raise ParameterError(f"{keyword} and {name}.{field} disagree. Give one of them.")
            chosen = dataclasses.replace(chosen, **{field: value})
    return chosen


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ParameterError(f"{name} must be True or False, not {value!r}.")
