"""Where the response of a scalar loop crosses the unit circle and the negative real axis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._delays import approximated
from ._spectrum import Spectrum
from ._system import Response, System, band, resolving, through_delays

WIDEST = 1e9  # a larger change of gain belongs to a pole or zero on the axis, moved by rounding
_BEYOND = 1e5  # how far past the slowest and the fastest pole the response counts as settled
_ROUNDS = 9
_MOST_STEPS = 30
_TURN = 0.4  # of a delay's phase between frequencies
_MOST_POINTS = 200_000


class Curve(NamedTuple):
    """A loop's response at rising frequencies."""

    frequencies: np.ndarray
    values: np.ndarray

    def part(self, chosen: np.ndarray) -> "Curve":
        return Curve(self.frequencies[chosen], self.values[chosen])

    def joined(self, other: "Curve") -> "Curve":
        frequencies, order = np.unique(np.append(self.frequencies, other.frequencies), return_index=True)
        return Curve(frequencies, np.append(self.values, other.values)[order])


class Crossings(NamedTuple):
    """The points at which |L| = 1 and those at which L < 0, on a curve that resolves them all."""

    unit: Curve
    negative: Curve
    curve: Curve


def crossings(L: System, closed: Spectrum) -> Crossings:
    """Return the crossings of a loop, given its closed loop's poles.

    L is smooth between frequencies that resolve its poles, so its curvature shows where two crossings could
    hide. A delay winds it round for ever, and it is followed for as long as a crossing could be the worst.
    """
    response = Response(L)
    poles = response.poles
    if L.delays:  # other loops may run through the delays
        poles = np.append(poles, np.linalg.eigvals(approximated(L, closed.order or 2).A))
    moving = np.append(
        closed.poles[~closed.rigid], poles[np.abs(poles.imag) > 1e-6 * np.abs(poles).max(initial=0)]
    )
    speeds = np.concatenate([moving, 1 / response.delays, [np.abs(poles[np.isfinite(poles)]).max(initial=0)]])
    grid = resolving(np.append(poles, closed.poles), *band(speeds, L.period, _BEYOND))

    def at(frequencies: np.ndarray) -> np.ndarray:
        return response(frequencies)[:, 0, 0]

    if not L.delays:
        found = crossings_of(at, _refined(at, Curve(grid, at(grid)), 1 / WIDEST))
        ends = Curve(np.array([0, np.pi / L.period if L.period else np.inf]), found.curve.values[[0, -1]])
        ends.values[1] = ends.values[1] if L.period else L.matrix[-1, -1]
        return found._replace(negative=found.negative.joined(_negative(ends)))
    bound, direct = _bound(cut := response.undelayed(grid)), _bound(response.D[None])[0]
    coarse = Curve(grid, through_delays(cut, response.delays, grid)[:, 0, 0])
    sizes, upper = np.abs(coarse.values), coarse.values.imag > 0
    likely = np.minimum(sizes[1:], sizes[:-1])[np.diff(upper) & (coarse.values.real[1:] < 0)]
    first = np.clip(likely[likely < 1].max(initial=0) / 2, 0.003, 0.3)  # the least |L| that should matter
    bound, longest = np.maximum(bound[1:], bound[:-1]), sum(set(response.delays))
    for level in first * 0.1 ** np.arange(9):
        level = max(level, 1.001 * direct)
        pieces = np.where(bound > level, np.ceil(np.diff(grid) * longest / _TURN), 1)
        pieces[np.cumsum(pieces) > _MOST_POINTS] = 1
        fine = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), grid)
        fine = fine[: 2 + np.flatnonzero(np.diff(fine) * longest <= 1.01 * _TURN).max(initial=0)]
        more = np.setdiff1d(fine, grid)
        curve = coarse.part(grid <= fine[-1]).joined(Curve(more, at(more)))
        found = crossings_of(at, _refined(at, curve, level / 2, _TURN / longest), level / 2)
        sizes = np.abs(found.negative.values)
        if level <= 1.001 * direct or ((level < sizes) & (sizes <= 1)).any():
            break
    ends = Curve(np.array([0, np.inf]), np.array([found.curve.values[0], -direct]))
    return found._replace(negative=found.negative.joined(_negative(ends)))


def _bound(G: np.ndarray) -> np.ndarray:
    """Return the most that |L| can be for any phases of the delays, given the response with those cut."""
    G = np.abs(G)
    eye = np.eye(G.shape[1] - 1) * (1 + 1e-12)
    echoes = np.linalg.inv(eye - G[:, 1:, 1:])
    bound = G[:, 0, 0] + (G[:, :1, 1:] @ echoes @ G[:, 1:, :1])[:, 0, 0]
    return np.where((echoes >= -1e-9).all(axis=(1, 2)), bound, np.inf)


def _negative(points: Curve) -> Curve:
    size = -points.values.real
    return points.part((size > 1 / WIDEST) & (size < WIDEST) & (np.abs(points.values.imag) < 1e-2 * size))


def _telling(values: np.ndarray, least: float) -> np.ndarray:
    """Return between which neighbours the imaginary part matters, and is more than rounding error."""
    size, part = np.abs(values), np.abs(values.imag)
    larger, smaller = np.maximum(size[1:], size[:-1]), np.minimum(size[1:], size[:-1])
    return (larger > least) & (smaller < WIDEST) & (np.maximum(part[1:], part[:-1]) > 1e-11 * larger)


def _refined(
    at: Callable[[np.ndarray], np.ndarray], curve: Curve, least: float, widest: float = np.inf
) -> Curve:
    """Split each interval that is so curved that it could hold more crossings than its ends show."""
    curve = curve.part(np.isfinite(curve.values))
    for _ in range(_ROUNDS):
        w, values = curve
        g, h = np.array([np.abs(values) - 1, values.imag]), np.diff(w)
        rise = np.diff(g)
        bend = np.abs(np.diff(rise / h)) / (h[1:] + h[:-1])
        bend = np.concatenate([bend[:, :1], np.maximum(bend[:, 1:], bend[:, :-1]), bend[:, -1:]], axis=1)
        clearance = np.maximum(
            np.minimum(np.abs(g[:, 1:]), np.abs(g[:, :-1])) * (g[:, 1:] * g[:, :-1] > 0), np.abs(rise) / 4
        )
        doubt = bend * h**2 > clearance + 1e-13
        split = (doubt[0] | doubt[1] & _telling(values, least)) & (h > 1e-8 * w[1:]) & (h <= 1.01 * widest)
        if not split.any() or len(w) > _MOST_POINTS:
            break
        more = (w[:-1][split, None] + h[split, None] * [0.26, 0.51, 0.76]).ravel()
        curve = curve.joined(Curve(more, at(more)))
    return curve


def crossings_of(
    at: Callable[[np.ndarray], np.ndarray], curve: Curve, least: float = 1 / WIDEST
) -> Crossings:
    """Return the crossings that lie between the points of a curve. Those where |L| < least are left out."""
    w, values = curve
    unit = np.flatnonzero(np.diff(np.abs(values) > 1))
    left = np.minimum(values.real[1:], values.real[:-1]) < np.abs(np.diff(values)) / 4
    real = np.flatnonzero(np.diff(values.imag > 0) & _telling(values, least) & left)
    firsts, is_unit = np.append(unit, real), np.arange(len(unit) + len(real)) < len(unit)

    def miss(found: np.ndarray) -> np.ndarray:
        return np.where(is_unit, np.abs(found) - 1, found.imag)

    # Anderson and Björck's false position, on all brackets at once. SciPy's find_root is far slower.
    a, b, found = w[firsts], w[firsts + 1], values[firsts + 1]
    fa, fb = miss(values[firsts]), miss(found)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            step = np.nan_to_num(fb * (a - b) / (fb - fa))
            if not (moving := (np.abs(step) > 1e-15 * b) & (np.abs(fb) > 1e-11 * np.abs(found))).any():
                break
            c = b + step * moving
            found[moving] = at(c[moving])
            fc = miss(found)
            crossed, shrink = fc * fb < 0, np.where(moving, 1 - fc / fb, 1)
            a, fa = np.where(crossed, b, a), np.where(crossed, fb, fa * np.where(shrink > 0, shrink, 0.5))
            b, fb = c, fc
    points = Curve(b, found)
    return Crossings(points.part(is_unit), _negative(points.part(~is_unit)), curve.joined(points))
