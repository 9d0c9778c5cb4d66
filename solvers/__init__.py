"""Flatten, simulate, trim, linearize and sweep diagrams."""

from ._model import Model, flatten
from ._run import Run
from ._simulate import simulate
from .export._loading import load_run
from .linear._linearize import linearize, loop_transfer
from .linear._margins import Margins, margins
from .linear._modes import ModeTable, mode_table
from .linear._point import OperatingPoint
from .linear._roots import RootTracks, StabilityBoundary, stability_boundary, track_roots
from .linear._trim import trim
from .sweeps._result import FailedCase, Sweep
from .sweeps._sweep import sweep

__all__ = [
    "FailedCase",
    "Margins",
    "ModeTable",
    "Model",
    "OperatingPoint",
    "RootTracks",
    "Run",
    "StabilityBoundary",
    "Sweep",
    "flatten",
    "linearize",
    "load_run",
    "loop_transfer",
    "margins",
    "mode_table",
    "simulate",
    "stability_boundary",
    "sweep",
    "track_roots",
    "trim",
]
