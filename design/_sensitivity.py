"""The sensitivity curve of an input shaper."""

from typing import Any

import numpy as np

from ..blocks import Shaper
from ..core import Array, ParameterError, as_real, as_scalar, checked_axes, checked_keywords, require_positive
from ..core._drawing._canvas import plot_text
from ._shapers import require_shaper, residual_vibration


@checked_keywords
def plot_sensitivity(
    shaper: Shaper,
    frequencies: Array = None,
    damping_ratio: float = 0.0,
    *,
    tolerance: float | None = 0.05,
    axes: Any = None,
    label: str | None = None,
) -> Any:
    """Plot the vibration that a shaper leaves in a mode, against the mode's frequency.

    Parameters
    ----------
    shaper : Shaper
    frequencies : array_like, optional
        In rad/s. By default, from 0 to where neighbouring impulses are a period apart.
    damping_ratio : float
        Of the mode.
    tolerance : float, optional
        A level to mark, as a fraction of the unshaped vibration.
    axes : matplotlib axes, optional
        Pass what an earlier call returned to compare shapers.
    label : str, optional
        This shaper's name in the legend.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> from flexcraft.design import zv_shaper, zvd_shaper
    >>> axes = plot_sensitivity(zv_shaper(2.0), label="ZV")
    >>> axes = plot_sensitivity(zvd_shaper(2.0), axes=axes, label="ZVD")
    """
    from matplotlib.ticker import PercentFormatter

    require_shaper(shaper)
    if frequencies is None:
        delays = np.unique(shaper.delays)
        # Stages in series put some impulses very close together by chance, so the median gap is used.
        frequencies = np.linspace(0, 2 * np.pi / np.median(np.diff(delays)) if len(delays) > 1 else 1.0, 2001)
    frequencies = as_real("frequencies", frequencies)
    if frequencies.ndim != 1 or len(frequencies) < 3:
        raise ParameterError("frequencies must be the points of the curve, such as np.linspace(0, 5, 500).")
    vibration = residual_vibration(shaper, frequencies, as_scalar("damping_ratio", damping_ratio))
    if tolerance is not None:
        require_positive("tolerance", tolerance := as_scalar("tolerance", tolerance))

    axes = checked_axes(axes)
    axes.plot(frequencies, vibration, label=None if label is None else plot_text(label))
    if tolerance is not None:
        axes.axhline(tolerance, color="0.4", linewidth=0.8, linestyle="--")
    axes.set(xlabel="frequency of the mode (rad/s)", ylabel="residual vibration")
    axes.set_ylim(bottom=0, auto=True)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    if label is not None:
        axes.legend()
    return axes
