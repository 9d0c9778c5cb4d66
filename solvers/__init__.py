"""Flatten, simulate, trim, linearize and sweep diagrams."""

from ._analysis._disk import DiskMargins, disk_margins
from ._analysis._linearize import linearize, loop_transfer
from ._analysis._margins import Margins, margins
from ._analysis._modes import ModeTable, mode_table
from ._analysis._noise import NoiseBudget, noise_budget
from ._analysis._point import OperatingPoint
from ._analysis._reduction import ReducedModel, reduce_model
from ._analysis._roots import RootTracks, StabilityBoundary, stability_boundary, track_roots
from ._analysis._trim import trim
from ._analysis._worst import WorstMargins, worst_margins
from ._compiler._model import Model, flatten
from ._export._changed import with_parameters
from ._export._flight import to_c
from ._export._fmu import to_fmu
from ._fitting._fit import fit
from ._fitting._result import Fit
from ._results._loading import load_run
from ._results._run import Run
from ._runtime._simulate import simulate
from ._sweeps._result import FailedCase, Sweep
from ._sweeps._sweep import sweep

__all__ = [
    "DiskMargins",
    "FailedCase",
    "Fit",
    "Margins",
    "ModeTable",
    "Model",
    "NoiseBudget",
    "OperatingPoint",
    "ReducedModel",
    "RootTracks",
    "Run",
    "StabilityBoundary",
    "Sweep",
    "WorstMargins",
    "disk_margins",
    "fit",
    "flatten",
    "linearize",
    "load_run",
    "loop_transfer",
    "margins",
    "mode_table",
    "noise_budget",
    "reduce_model",
    "simulate",
    "stability_boundary",
    "sweep",
    "to_c",
    "to_fmu",
    "track_roots",
    "trim",
    "with_parameters",
    "worst_margins",
]
