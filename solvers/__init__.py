"""Flatten, simulate and linearize diagrams."""

from ._linearize import linearize
from ._model import Model, flatten
from ._run import Run
from ._simulate import simulate

__all__ = ["Model", "Run", "flatten", "linearize", "simulate"]
