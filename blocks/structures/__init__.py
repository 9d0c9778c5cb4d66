"""Flexible structures: finite-element frames, imported matrices, their modes and reductions."""

from ._reduced import ReducedBody, Station

__all__ = [
    "ReducedBody",
    "Station",
]
