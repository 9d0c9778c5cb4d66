"""The small symbols of common blocks: a formula, or the graph of what the block does."""

import numpy as np

from .._block import Block
from .._saving._format import in_library

Curve = tuple[tuple[float, float], ...]
"""Points from -1 to 1 each way, with y upward."""


def _curve(xs: list[float] | np.ndarray, ys: list[float] | np.ndarray) -> Curve:
    return tuple(zip(xs, ys, strict=True))


_X = np.linspace(-1, 1, 41)
_STAIRS = [-1, -0.5, -0.5, 0, 0, 0.5, 0.5, 1]
_SYMBOLS: dict[str, str | Curve] = {
    "Integrator": "1/s",
    "UnitDelay": "z⁻¹",
    "Delay": "e⁻ˢᵀ",
    "Saturation": _curve([-1, -0.4, 0.4, 1], [-1, -1, 1, 1]),
    "DeadZone": _curve([-1, -0.4, 0.4, 1], [-1, 0, 0, 1]),
    "RateLimiter": _curve([-1, -0.8, -0.3, 0.3, 0.8, 1], [-1, -1, 1, 1, -1, -1]),
    "Relay": _curve([-1, 0.3, 0.3, 1, -0.3, -0.3], [-1, -1, 1, 1, 1, -1]),
    "Quantizer": _curve(_STAIRS, np.repeat([-1, -1 / 3, 1 / 3, 1], 2)),
    "ZeroOrderHold": _curve(_STAIRS, np.repeat([-1, 0.2, 1, -0.3], 2)),
    "Lag": _curve(_X, 1 - 2 * np.exp(-2.5 * (_X + 1))),
    "SecondOrderLag": _curve(_X, 0.4 - 1.4 * np.exp(-1.6 * (_X + 1)) * np.cos(6 * (_X + 1))),
    "Notch": _curve(_X, 1 - 2 / (1 + 40 * _X**2)),
    "Step": _curve([-1, 0, 0, 1], [-1, -1, 1, 1]),
    "Pulse": _curve([-1, -0.4, -0.4, 0.4, 0.4, 1], [-1, -1, 1, 1, -1, -1]),
    "Ramp": _curve([-1, -0.4, 1], [-1, -1, 1]),
    "Sine": _curve(_X, -np.sin(np.pi * _X)),
    "Noise": _curve(_X[::2], np.sin(np.arange(21.0) ** 2)),
}


def symbol_of(block: Block) -> str | Curve:
    """Return the symbol of one of the library's blocks. A subclass may do anything, so it has none."""
    return _SYMBOLS.get(type(block).__name__, "") if in_library(type(block)) else ""
