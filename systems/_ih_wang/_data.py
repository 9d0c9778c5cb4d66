"""The settings of Ih and Wang's (1985) experiments, in slug, ft, lb, s and rad.

Each is printed, unless marked. Vectors follow the order of the coordinates in `_structure`.
"""

from collections.abc import Sequence

import numpy as np

from ._structure import FOUR_PANEL_COORDINATES, TWO_PANEL_COORDINATES

HERTZ = 2 * np.pi
POSITION_WEIGHT = 0.2
PLANT_DAMPING = 0.005
LOW_GAIN_DAMPING = 0.707  # assumed
MODEL_INPUT_WEIGHT = 400.0
OUTPUT_INTERVAL = 0.2  # Appendix D; assumed for the two-panel runs


def unit_sizes(coordinates: Sequence[str]) -> np.ndarray:
    """Return the paper's unit of each coordinate, a foot or a degree, in feet or radians."""
    return np.array([1.0 if name.startswith("Z") else np.pi / 180 for name in coordinates])


TWO_PANEL_BUS = ("Z2", "theta2")
TWO_PANEL_SHUTTLE_MASS = 7810.0
# The docking device's stiffness and damping, on each coordinate of the bus.
TWO_PANEL_DOCKS = {
    "hard_docking": ([1028, 8.25e7], [2313, 1.86e7]),  # Eq. 7.24
    "soft_docking": ([92.49, 742], [693.8, 5.57e4]),  # Eq. 7.27
}
TWO_PANEL_MODEL_START = 0.9
TWO_PANEL_MODEL_HERTZ = (0.02, 0.03, 0.04, 0.06)  # Eq. 7.13
TWO_PANEL_ERROR_WEIGHTS = dict.fromkeys(TWO_PANEL_COORDINATES, 2.5e9) | {"theta2": 2.5e11}
# Positions, then rates (Eq. 7.14).
TWO_PANEL_TRANSIENT = unit_sizes(TWO_PANEL_COORDINATES) * [
    [-3.699, 0.860, 0.345, 0.937, 4.071, 0.723],
    [-0.877, 0.336, 0.035, 0.037, 1.045, 0.387],
]
PULSE_HEIGHTS, PULSE_WIDTHS = (173.78, 116953.0), (2.25, 0.225)  # Sec. 7.3.4.4

FOUR_PANEL_BUS = ("Z4", "theta4", "phi4")
FOUR_PANEL_SHUTTLE_MASS = 7820.0
FOUR_PANEL_DOCK = [1359.7, 6.4845e7, 3.145e7], [3060, 1.4593e7, 7.078e6]
FOUR_PANEL_MODEL_START = 0.8
# The reference model's deliberate errors (Appendix D). They scale ω², not ω.
FOUR_PANEL_SQUARE_FACTORS = (1.4,) * 3 + (0.6,) * 6
FOUR_PANEL_SHAPE_FACTORS = {
    **dict.fromkeys(("Z1", "theta1", "phi2", "Z5", "theta5"), 0.7),
    **dict.fromkeys(("Z3", "theta3", "phi6", "Z7", "theta7"), 1.3),
}
# The weights on the errors that differ from the common one, and the weight on the model's states.
# Corrected: the text's lists have the wrong lengths, and Appendix D has the right ones.
FOUR_PANEL_COMMON_WEIGHT = 2.5e6
FOUR_PANEL_WEIGHTS = {
    "hard_docking": ({"theta4": 2.5e8, "phi4": 2.5e8}, 1000.0),
    "regulator": (
        dict.fromkeys(("theta1", "theta3", "phi4", "theta5", "theta7"), 2.5e8) | {"theta4": 2.5e9},
        100.0,
    ),
}
# Positions, then rates (Eq. 7.37): the state 10 s after hard docking.
FOUR_PANEL_TRANSIENT = unit_sizes(FOUR_PANEL_COORDINATES) * [
    [-1.649, 0.845, 1.617, 0.830, -0.004, -0.004, -0.001, 0.722]
    + [0.012, 0.004, -0.003, -1.618, 0.830, 1.649, 0.846],
    [0.283, -0.179, -0.284, -0.180, 0.002, 0.017, 0.0002, -0.029]
    + [-0.035, -0.001, 0.017, 0.283, -0.180, -0.284, -0.179],
]
