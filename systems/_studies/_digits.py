"""How precisely a paper gives a number."""

from decimal import Decimal

import numpy as np

from ...core import Array

PLOT_RESOLUTION = 0.02  # assumed, as a share of the value: the plots themselves are not at hand


def quoted(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers in a text, and half of the last digit of each. Write a round 7500 as 7.5e3."""
    numbers = [Decimal(word) for word in text.split()]
    halves = [10.0 ** int(number.as_tuple().exponent) / 2 for number in numbers]
    return np.squeeze(np.array(numbers, dtype=float)), np.squeeze(halves)


def last_digit(values: Array, significant: int) -> np.ndarray:
    """Return the last digit of values that have so many significant ones. A zero gets that of the least."""
    sizes = np.abs(values)
    return 10.0 ** (np.floor(np.log10(np.where(sizes > 0, sizes, sizes[sizes > 0].min()))) + 1 - significant)
