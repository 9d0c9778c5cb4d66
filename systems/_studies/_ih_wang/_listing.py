"""The legible samples of Appendix E, which lists the four-panel station's hard docking.

The digits are as printed. Corrected: the listing's labels and exponents are damaged, so each sample
was identified, and its power of ten restored, by its place and by an independent calculation.
"""

import numpy as np

from ....solvers import Run

HISTORY = {
    "Z1, ft": {250: 0.013781},
    "Z5, ft": {100: -0.12193},
    "y1, rad/s": {150: -7.66889e-4, 200: 3.1286e-4, 300: -4.06713e-5},
    "y6, rad/s": {100: 7.97573e-4},
    "y7, rad/s": {150: 7.42556e-6},
    "|u6|, ft lb": {50: 96.2704, 100: 64.4074},
    "u6, ft lb": {150: 29.1289, 250: 3.71169, 300: -1.02844},
    "|u11|, ft lb": {50: 85.1975, 100: 59.4859},
    "u11, ft lb": {200: -10.728},
    "shuttle pitch, deg": {100: 0.0441361, 200: 0.0263093, 250: -0.0121774, 300: 0.00467275},
    "shuttle pitch rate, deg/s": {150: -0.0100968},
    "docking force, lb": {250: 0.00783379},
    "docking pitch torque, ft lb": {50: 598.11, 100: -166.385, 200: 216.431, 250: -134.469, 300: 44.7054},
}


def listed_signals(run: Run) -> dict[str, np.ndarray]:
    """Return the signals of `HISTORY`, in its units."""
    z, y, u, load = (run[name].T for name in ("station.position", "outputs.y", "control", "dock.a_force"))
    return {
        "Z1, ft": z[0],
        "Z5, ft": z[11],
        **{f"y{n}, rad/s": y[n - 1] for n in (1, 6, 7)},
        **{f"u{n}, ft lb": u[n - 1] for n in (6, 11)},
        **{f"|u{n}|, ft lb": np.abs(u[n - 1]) for n in (6, 11)},
        "shuttle pitch, deg": np.degrees(run["shuttle.position[1]"]),
        "shuttle pitch rate, deg/s": np.degrees(run["shuttle.velocity[1]"]),
        "docking force, lb": load[0],
        "docking pitch torque, ft lb": load[1],
    }
