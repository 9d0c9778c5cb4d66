"""Functions that return gains or blocks."""

from ._lyapunov import LyapunovGains, lyapunov_gains
from ._shapers import (
    cascade,
    ei_shaper,
    residual_vibration,
    shaper_for,
    time_delay_filter,
    zv_shaper,
    zvd_shaper,
)

__all__ = [
    "LyapunovGains",
    "cascade",
    "ei_shaper",
    "lyapunov_gains",
    "residual_vibration",
    "shaper_for",
    "time_delay_filter",
    "zv_shaper",
    "zvd_shaper",
]
