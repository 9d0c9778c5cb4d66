"""How the study runs a station and measures the result."""

from typing import Any

import numpy as np

from ....core import Diagram
from ....solvers import Model, Run, simulate
from ..._ih_wang._data import OUTPUT_INTERVAL

INDEPENDENT = "independent calculation"


def sampled(system: Diagram | Model, duration: float, **options: Any) -> Run:
    """Run on the paper's output grid, which its printed peaks are taken from."""
    times = np.linspace(0, duration, round(duration / OUTPUT_INTERVAL) + 1)
    return simulate(system, times, progress=False, **options)


def peak(signal: np.ndarray) -> Any:
    return np.abs(signal).max(axis=0)


def last_seconds(signal: np.ndarray, seconds: float = 10) -> np.ndarray:
    return signal[-round(seconds / OUTPUT_INTERVAL) - 1 :]


def residual(signal: np.ndarray) -> np.ndarray:
    """Return the largest magnitude in the last 10 s, in percent of the peak."""
    return 100 * peak(last_seconds(signal)) / peak(signal)


def final_error(run: Run) -> float:
    """Return the worst true output error in the last 10 s, in percent of that output's peak."""
    outputs = run["outputs.y"]
    return float(100 * np.max(peak(last_seconds(run["model.y"] - outputs)) / peak(outputs)))


def last_times(run: Run, condition: np.ndarray) -> np.ndarray:
    """Return, for each column, the last time at which a condition holds; 0 if it never does."""
    return np.max(run.t[:, None] * condition, axis=0)
