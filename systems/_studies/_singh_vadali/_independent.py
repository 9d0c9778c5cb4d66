"""Results of an independent calculation, from hand-derived equations. None of them is printed.

The target and the blend time are assumed. Tips are the deflections y1, y2 and y3 of Eqs. 1-2, in m.
"""

from typing import NamedTuple

Triple = tuple[float, float, float]


class Feedback(NamedTuple):
    """Peaks over 200 s, the last time that the error exceeds 6°, and the error at the end in degrees."""

    torque: Triple
    tips: Triple
    attitude: Triple
    settled: float
    error: float


class OpenLoop(NamedTuple):
    """Errors in degrees at the torque's end and at 150 s; peak tips overall and after that."""

    errors: tuple[float, float]
    tips: Triple
    later_tips: Triple


FEEDBACK = {
    "starfish": {
        "1": Feedback(
            (34.255, 34.255, 34.255), (17.358, 26.888, 23.574), (0.60585, 0.6045, 0.67633), 101.65, 0.32986
        ),
        "2": Feedback(
            (8.1762, 7.1511, 7.2152), (2.08, 3.6278, 3.7176), (0.50874, 0.5121, 0.50945), 68.823, 0.049727
        ),
        "2, corrected filters": Feedback(
            (8.2088, 8.3494, 9.2965), (2.569, 3.7256, 3.1402), (0.50904, 0.50888, 0.5084), 61.245, 0.1075
        ),
        "2, angle shaped": Feedback(
            (8.6685, 7.5166, 7.2021), (2.036, 3.5926, 3.8797), (0.50595, 0.51244, 0.5028), 83.186, 0.099221
        ),
    },
    "four beams": {
        "1": Feedback(
            (34.255, 34.255, 34.255), (26.031, 26.636, 23.277), (0.60826, 0.59006, 0.67314), 101.99, 0.34538
        ),
        "2": Feedback(
            (8.1621, 7.1434, 7.2137), (2.4225, 3.7355, 3.7139), (0.5087, 0.51195, 0.50934), 68.743, 0.049144
        ),
    },
}
OPEN_LOOP = {
    "starfish": {
        "3": OpenLoop((2.5738, 3.5169), (7.8267, 9.9492, 10.615), (6.3512, 9.9492, 10.615)),
        "4": OpenLoop((6.5756, 22.414), (1.5996, 2.8243, 2.8448), (0.007618, 0.016778, 0.014211)),
        "5": OpenLoop((0.19455, 0.79943), (1.5983, 2.7746, 2.8187), (0.0071816, 0.0163, 0.013082)),
        "6": OpenLoop((0.19453, 0.00040321), (1.5983, 2.7746, 2.8187), (0.012286, 0.056916, 0.039942)),
    },
    "four beams": {
        "3": OpenLoop((3.4469, 9.0949), (8.5282, 9.4049, 11.464), (8.5282, 9.4049, 11.464)),
        "4": OpenLoop((7.485, 26.19), (3.1564, 2.8942, 2.8839), (0.11674, 0.012082, 0.025493)),
        "5": OpenLoop((1.2387, 4.5166), (3.1606, 2.8373, 2.8552), (0.13158, 0.013552, 0.026573)),
        "6": OpenLoop((1.2386, 0.00066354), (3.1606, 2.8373, 2.8552), (0.12754, 0.30886, 0.22464)),
    },
}
# Switch times of x, y and z in turn, then the duration, in s.
TURNS = {
    "rigid body": (26.4367, 47.1160, 2.5819, 23.2611, 24.8489, 49.6978),
    "filter in the design": (25.9483, 47.0833, 2.5951, 23.7292, 24.8363, 49.6726),
}
# The closed-loop poles by EI, in the order of the printed ones.
POLES = {
    3000: (
        -0.023515 + 0.101373j,
        -0.036804 + 0.125699j,
        -0.038132 + 0.587711j,
        -0.037632 + 0.668859j,
        -0.001838 + 2.717932j,
        -0.002561 + 2.739524j,
    ),
    1500: (
        -0.021916 + 0.100149j,
        -0.033596 + 0.124360j,
        -0.041329 + 0.421397j,
        -0.039217 + 0.479228j,
        -0.001849 + 1.921900j,
        -0.002575 + 1.937197j,
    ),
    750: (
        -0.01886 + 0.09754j,
        -0.02705 + 0.12098j,
        -0.04785 + 0.30740j,
        -0.04225 + 0.34827j,
        -0.00187 + 1.35903j,
        -0.00260 + 1.36989j,
    ),
}
CLAMPED_FREQUENCIES = (0.423070, 2.686072)
# Integrals of the two shape functions over one beam, at EI = 3000.
MASS = ((0.7042835, -1.671064), (-1.671064, 4.123375))
STIFFNESS = ((0.1273155, -0.3395079), (-0.3395079, 2.037047))
COUPLING = (17.81998, -40.78419)
TIP = (6.934802, -19.73921)
CORRECTED_GAINS = {
    "flexible": (0.09201, 0.30021, 0.36731, 0.19974, 0.04073),
    "rigid": (0.45479, 0.43918, 0.10603),
}
# Per cent of the vibration that is left at a filter's own pole and at its neighbour, and the tolerance.
RESIDUALS = {
    "rigid": ("x, y rigid", {"printed": (3.0, 11.2), "corrected": (0, 5.0)}, 0.2),
    "flexible": ("z first", {"printed": (0.002, 0.17), "corrected": (0, 0.14)}, 0.02),
}
