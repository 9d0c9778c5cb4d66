"""The power spectral density of a run's signal."""

import numpy as np

from ...core import ParameterError
from ...core._checks import as_integer

_SHORTEST = 8  # samples in a segment


def spectrum(t: np.ndarray, signal: np.ndarray, segments: int) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies in rad/s and Welch's estimate, over segments that overlap by half."""
    from scipy.signal import welch

    length = 2 * len(t) // (as_integer("segments", segments, 1) + 1)
    if length < _SHORTEST:
        raise ParameterError(
            f"{len(t)} samples are too few for {segments} segments. Ask simulate for more times."
        )
    step = (t[-1] - t[0]) / (len(t) - 1)
    if np.abs(np.diff(t) - step).max() > 1e-6 * step:
        raise ParameterError(
            "A spectrum needs even output times. Give them, as in simulate(craft, np.arange(0, 1000, 0.01))."
        )
    # One mean for the whole run: each segment's own would take the slowest motion away with it.
    hertz, density = welch(signal - signal.mean(axis=0), 1 / step, nperseg=length, detrend=False, axis=0)
    return 2 * np.pi * hertz, density / (2 * np.pi)
