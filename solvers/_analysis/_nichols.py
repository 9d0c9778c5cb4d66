"""The Nichols plot: a loop's gain against its phase, with the margins marked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core._drawing._canvas import checked_axes
from ._crossings import Curve
from ._edges import Edges

_SHOWN = 40.0  # dB on each side of the crossover


def gain_text(factor: float) -> str:
    return f"× {factor:.4g} ({20 * np.log10(factor or 1):+.1f} dB)"


def plot_nichols(curve: Curve, edges: Edges, axes: Any, label: str | None = None) -> Any:
    """Draw one sheet, from -360° to 0°, so that every turn of the curve is seen against the critical point.

    With a label, the curve is one of several, and its margins are not marked.
    """
    axes = checked_axes(axes)
    w, values = curve.part(np.isfinite(curve.values) & (curve.values != 0))
    gains, phases = 20 * np.log10(np.abs(values)), np.degrees(np.unwrap(np.angle(values)))
    levels = [-20 * np.log10(factor) for factor in (edges.gain, edges.lower_gain) if 0 < factor < np.inf]
    low, high = min([-_SHOWN, *levels]) - 6, max([min(_SHOWN, max(gains.max(), 6)), *levels]) + 6
    seen = phases[(gains > low) & (gains < high)]
    sheets = np.unique(np.ceil(seen / 360))[-200:]
    x = np.concatenate([[], *(np.append(phases - 360 * sheet, np.nan) for sheet in sheets)])
    axes.plot(x, np.tile(np.append(gains, np.nan), len(sheets)), linewidth=1.2, label=label)
    axes.plot(-180, 0, "+", color="black", markersize=11)
    if label is None:
        marks = {"gain": (edges.gain, edges.gain_frequency, "C3")}
        marks["lower gain"] = edges.lower_gain, edges.lower_gain_frequency, "C1"
        for name, (factor, frequency, colour) in marks.items():
            if not np.isnan(frequency):
                text = f"{name} {gain_text(factor)} at {frequency:.4g} rad/s"
                axes.plot(
                    [-180, -180], [0, -20 * np.log10(factor)], "o-", markevery=[1], color=colour, label=text
                )
        if not np.isnan(edges.phase_frequency):
            side = np.sign(np.angle(-values[np.argmin(np.abs(w - edges.phase_frequency))]))
            text = f"phase {edges.phase_degrees:.1f}° at {edges.phase_frequency:.4g} rad/s"
            axes.plot(
                [-180, -180 + side * edges.phase_degrees], [0, 0], "o-", markevery=[1], color="C2", label=text
            )
    axes.set(xlim=(-360, 0), ylim=(low, high), xticks=np.arange(-360, 1, 45))
    axes.set(xlabel="phase of L (°)", ylabel="gain of L (dB)")
    axes.grid(True, color="0.9")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small", loc="upper left")
    return axes


def plot_cases(curves: Mapping[str, Curve], axes: Any) -> Any:
    for label, curve in curves.items():
        axes = plot_nichols(curve, Edges(), axes, label)
    return axes
