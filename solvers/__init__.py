"""Flatten, simulate and linearize diagrams."""

from ._model import Model, flatten
from ._run import Run
from ._simulate import simulate
from .linear._linearize import linearize, loop_transfer

__all__ = ["Model", "Run", "flatten", "linearize", "loop_transfer", "simulate"]
