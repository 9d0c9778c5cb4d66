"""The margins of a loop that is known only at some frequencies."""

from typing import Any

import numpy as np

from ...core import DesignError, ParameterError
from ...core._errors import warn
from ._crossings import Curve, crossings_of
from ._edges import Edges, edges_at

_COARSE = np.radians(60)  # of phase between neighbours


def measured_edges(data: Any) -> tuple[Edges, Curve, tuple[str, ...]]:
    """Return the margins of scalar FrequencyResponseData, its curve, and what they rest on."""
    from scipy.interpolate import CubicSpline

    frequencies, order = np.unique(data.omega, return_index=True)
    given = Curve(frequencies, (data.frdata if hasattr(data, "frdata") else data.fresp)[0, 0, order])
    if not (np.isfinite(given.frequencies).all() and np.isfinite(given.values).all()):
        raise ParameterError("The loop's response holds NaN or infinity. Leave those frequencies out.")
    w, values = curve = given.part((given.frequencies > 0) & (given.values != 0))
    if len(w) < 2:
        raise ParameterError("The loop's response needs two or more frequencies above zero.")
    logs = np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values))
    spline = CubicSpline(np.log(w), logs)
    found = crossings_of(lambda frequencies: np.exp(spline(np.log(frequencies))), curve)
    # The response is real at zero and at the Nyquist frequency, so it ends on the axis without crossing it.
    slope = (logs[1] - logs[0]).real / np.log(w[1] / w[0])
    at_axis = np.array([abs(slope) < 0.05, bool(data.dt) and w[-1] * data.dt > 0.999 * np.pi])
    at_axis &= np.abs(np.angle(-values[[0, -1]])) < 0.05
    ends = Curve(np.array([0, w[-1]]), values[[0, -1]]).part(at_axis)
    edges = edges_at(found._replace(negative=found.negative.joined(ends)))
    sizes = np.maximum(np.abs(values[1:]), np.abs(values[:-1]))
    coarse = (np.abs(np.diff(logs.imag)) > _COARSE) & (sizes > 0.1 / min(edges.gain, 100))
    if coarse.any():
        k = int(np.argmax(coarse * sizes))
        warn(
            f"The loop's phase moves by {np.degrees(abs(np.diff(logs.imag)[k])):.0f}° "
            f"between {w[k]:.4g} and {w[k + 1]:.4g} rad/s, so a resonance there may take any part of "
            "the margins. Add frequencies, or use margins(diagram, wire)."
        )
    elif abs(values[-1]) >= 1 and not data.dt or (slope < -0.5 and abs(values[0]) < 1):
        warn(f"A crossover lies outside the data, {w[0]:.4g} to {w[-1]:.4g} rad/s. Widen the frequencies.")
    elif _clockwise_turns(values, round(-slope)) > 0:
        raise DesignError(
            "The response circles -1 clockwise, so the closed loop is unstable and has no margins."
        )
    note = f"From data between {w[0]:.4g} and {w[-1]:.4g} rad/s, which cannot prove the closed loop stable."
    return edges, found.curve, (note,)


def _clockwise_turns(values: np.ndarray, integrators: int) -> int:
    """Return Nyquist's count: the closed loop's unstable poles, less those of the open loop."""
    phase = np.unwrap(np.angle(1 + values))
    lag = max(integrators, 0) * np.pi / 2  # gathered on the way round the origin
    return round((phase[0] + lag) / np.pi) - round(phase[-1] / np.pi)
