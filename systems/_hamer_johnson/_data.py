"""Hamer and Johnson's beam, as printed unless marked. SI units."""

LENGTH, MASS, PITCH_INERTIA, ORBIT_RATE = 100.0, 1000.0, 840_000.0, 0.001
# The first three are printed in Eq. A1. The fourth is fitted: only this rounding of 0.5053² gives F7.
SQUARED_FREQUENCIES = (0.0032, 0.0288, 0.09308, 0.25533, 0.64)
STEP = 0.01  # of each pitch command and each initial displacement

# fmt: off
# Table II, transposed: a row for each actuator, with its pitch and modal accelerations per unit force.
# B2 is printed for three modes, and continued here as the text describes.
INFLUENCE = {
    "B1": (
        (5.952e-05, 0.002, 0.002, 0.002),
        (2.976e-05, -0.000198, -0.0011698, -0.0012437),
        (0, -0.0014, 0, 0.001418),
        (-5.952e-05, 0.002, -0.002, 0.002),
    ),
    "B2": (
        (5.952e-05, 0.002, 0.002, 0.002, 0.002, 0.002),
        (-5.952e-05, 0.002, -0.002, 0.002, -0.002, 0.002),
    ),
    "B3": (
        (5.952e-05, 0.002, 0.002, 0.002),
        (-5.9e-05, 0.00201, -0.002, 0.002),
    ),
    "B4": (
        (6.547e-05, 0.0018, 0.0022, 0.0024),
        (-7.142e-05, 0.0016, -0.0016, 0.0018),
    ),
    "B5": (
        (5.952e-05, 0.002, 0.002, 0.002),
        (-2.976e-05, -0.000199, 0.0011685, -0.001237),
    ),
    "B6": (
        (5.952e-05, 0.002, 0.002, 0.002, 0.002, 0.002),
        (-2.976e-05, -0.000199, 0.0011685, -0.001237, 0.000501, -0.00052),
        (-5.952e-05, 0.002, -0.002, 0.002, -0.002, 0.002),
    ),
    "B7": (
        (5.952e-05, 0.002, 0.002, 0.002, 0.002, 0.002),
        (-2.976e-05, -0.0005, 0.0005, -0.0005, 0.0005, -0.0005),
        (-5.952e-05, 0.002, -0.002, 0.002, -0.002, 0.002),
    ),
}
# fmt: on
