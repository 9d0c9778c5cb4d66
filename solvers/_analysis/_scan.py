"""Follow the poles along one number, to the first value at which they are unstable."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ._spectrum import Spectrum

_HALVINGS = 6  # in search of a brief excursion
_RESOLUTION = 1e-10


class Probe(NamedTuple):
    value: float
    spectrum: Spectrum


def first_unstable(at: Callable[[float], Spectrum], start: Probe, values: Iterable[float]) -> Probe | None:
    """Return the edge of stability, going from a stable start through some values.

    An interval is halved wherever a pole's path is so curved that it could cross over and come back.
    """

    def between(low: Probe, high: Probe, depth: int) -> Probe | None:
        if high.spectrum.unstable and depth >= _HALVINGS // 2:
            return _edge(at, low, high)
        if depth >= _HALVINGS:
            return None
        value = (low.value + high.value) / 2
        middle = Probe(value, at(value))
        if _clear(low.spectrum, middle.spectrum, high.spectrum):
            return None
        return between(low, middle, depth + 1) or between(middle, high, depth + 1)

    for value in values:
        end = Probe(value, at(value))
        if found := between(start, end, 0):
            return found
        start = end
    return None


def _edge(at: Callable[[float], Spectrum], stable: Probe, unstable: Probe) -> Probe:
    from scipy.optimize import brentq

    tried = dict([stable, unstable])

    def growth(value: float) -> float:
        spectrum = tried[value] = tried.get(value) or at(value)
        # Undamped roots that nothing moves would make this flat on the stable side.
        return (
            spectrum.excess.max() if spectrum.unstable else spectrum.excess[~spectrum.lasting].max(initial=-1)
        )

    edge = brentq(growth, stable.value, unstable.value, xtol=_RESOLUTION * abs(unstable.value), disp=False)
    return Probe(edge, tried[min((v for v in tried if tried[v].unstable), key=lambda v: abs(v - edge))])


def _clear(*spectra: Spectrum) -> bool:
    if any(spectrum.unstable for spectrum in spectra):
        return False
    count = min(len(spectrum.roots) for spectrum in spectra)
    first, middle, last = depths = np.array([np.sort(-s.excess - s.errors)[:count] for s in spectra])
    rounding = max(spectrum.errors[spectrum.lasting].max(initial=0) for spectrum in spectra)
    return bool((np.abs(first + last - 2 * middle) <= depths.min(axis=0) + 8 * rounding).all())
