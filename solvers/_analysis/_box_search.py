"""Search the unit box for the least values of several margins, which may lie in narrow windows.

A window opens where one mode passes another or a crossover, or where a resonance just reaches the unit
circle. The margins give no hint of it from outside, but the poles and the peaks do, so they steer the search.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np

_FINEST = 2e-4  # of a range, in a scan along it
_STEP = 1e-6  # for slopes
_ABSENT = 50.0  # stands for the logarithm of a margin that has no limit


class Sample(NamedTuple):
    """What is known of one point. All but the poles are logarithms of things that are worse when less."""

    scores: np.ndarray  # each is brought to its least
    hints: np.ndarray  # each suggests a point at which all ranges work together
    poles: np.ndarray  # with a positive frequency, from the fastest down


class Spent(Exception):
    """The evaluations that were allowed are used up."""


class BoxSearch:
    """`samples` holds every point that was tried."""

    def __init__(self, sample: Callable[[np.ndarray], Sample], size: int, budget: int) -> None:
        self._sample, self.size, self.budget = sample, size, budget
        self.samples: dict[tuple[float, ...], Sample] = {}
        self._limit = budget
        self._polished: set[tuple[int, tuple[float, ...]]] = set()

    def __call__(self, x: np.ndarray) -> Sample:
        key = tuple(np.clip(x, 0, 1).round(13).tolist())
        if key not in self.samples:
            if len(self.samples) >= self._limit:
                raise Spent
            found = self._sample(np.array(key))
            self.samples[key] = found._replace(scores=np.clip(found.scores, -_ABSENT, _ABSENT))
        return self.samples[key]

    def best(self, score: int) -> np.ndarray:
        return np.array(min(self.samples, key=lambda key: self.samples[key].scores[score]))

    def _spend(self, share: float, work: Callable[..., object], *arguments: object) -> None:
        """Let some work take a share of the evaluations that are left."""
        outer = self._limit
        self._limit = min(outer, len(self.samples) + int(np.ceil(share * (outer - len(self.samples)))))
        with suppress(Spent):
            work(*arguments)
        self._limit = outer

    def run(self, start: np.ndarray) -> None:
        count = len(self(start).scores)
        self._spend(0.6 if self.size == 1 else 0.25, self._cross, start)
        if self.size > 1:
            self._spend(0.1, self._combine, start)
            self._spend(0.35 if self.size <= 3 else 0.12, self._scatter)
        for turn in range(3):
            for score in range(count):
                self._spend((0.6, 0.7, 1)[turn] / (count - score), self._polish_several, score, 1 + 2 * turn)
            bests = {tuple(self.best(score)) for score in range(count)} if turn < 2 and self.size > 1 else ()
            for k, point in enumerate(sorted(bests)):
                self._spend(0.4 / (len(bests) - k), self._cross, np.array(point))

    def _scatter(self) -> None:
        from scipy.stats.qmc import Sobol

        room = self._limit - len(self.samples)
        inside = Sobol(self.size, rng=0).random_base2(int(np.log2(room + 1)) + 1)
        corners = np.array(list(product((0.0, 1.0), repeat=self.size))) if self.size <= 4 else inside[:0]
        for x in [*corners, *(1.4 * inside - 0.2)]:  # clipping puts many on the faces, where minima often are
            self(x)

    def _cross(self, through: np.ndarray) -> None:
        """Scan along each range through a point."""
        for axis in range(self.size):
            self._spend(1 / (self.size - axis), self._scan, through, axis)

    def _scan(self, through: np.ndarray, axis: int) -> None:
        def at(value: float) -> Sample:
            return self(np.where(np.arange(self.size) == axis, value, through))

        count = int(np.clip((self._limit - len(self.samples)) // 2, 2, 49))
        line = {value: at(value) for value in sorted({*np.linspace(0, 1, count).tolist(), through[axis]})}
        while True:
            values = np.array(sorted(line))
            need = _unresolved(values, [line[value] for value in values]) * (np.diff(values) > _FINEST)
            if need.max() <= 1:
                return
            for k in np.argsort(-need)[: 1 + (need > 1).sum() // 4]:
                middle = (values[k] + values[k + 1]) / 2
                line[middle] = at(middle)

    def _combine(self, start: np.ndarray) -> None:
        """Try the points at which each range takes the value that was worst for something on its own."""
        points = np.array(list(self.samples))
        table = np.array(
            [np.append(s.scores, np.clip(s.hints, -_ABSENT, _ABSENT)) for s in self.samples.values()]
        )
        moved = np.abs(points - start) > 1e-12
        guesses, expected = np.tile(start, (table.shape[1], 1)), table[0].copy()
        for axis in range(self.size):
            line = np.flatnonzero(~np.delete(moved, axis, 1).any(axis=1))
            guesses[:, axis] = points[line[table[line].argmin(axis=0)], axis]
            expected += table[line].min(axis=0) - table[0]
        expected[: len(self(start).scores)] = -np.inf
        for k in np.argsort(expected, kind="stable"):
            self(guesses[k])

    def _polish_several(self, score: int, most: int) -> None:
        """Descend from the best points that have no better one nearby."""
        points = np.array(list(self.samples))
        values = np.array([sample.scores[score] for sample in self.samples.values()])
        order, done = np.argsort(values, kind="stable"), 0
        for rank, k in enumerate(order):
            if values[k] >= _ABSENT or done >= most:
                return
            distances = np.abs(points - points[k]).max(axis=1)
            if self.size == 1:
                sides = np.sign(points[:, 0] - points[k, 0])
                near = [np.argmin(np.where(sides == s, distances, 2)) for s in (-1, 1) if (sides == s).any()]
                lowest = (values[near] >= values[k]).all() and (values[near] > values[k] + 1e-9).any()
            else:
                lowest = distances[order[:rank]].min(initial=1) > 0.15
            if lowest and (score, tuple(points[k])) not in self._polished:
                done += 1
                if self.size == 1:
                    self._narrow(score, points[k], points[[k, *near], 0])
                else:
                    self.descend(score, points[k])

    def _narrow(self, score: int, x: np.ndarray, around: np.ndarray) -> None:
        """Halve the gaps on both sides of a least point. Unlike a fit, this also homes in on a cliff."""
        low, high, best = around.min(), around.max(), float(x[0])
        while high - low > 1e-6:
            trial = (best + (low if best - low > high - best else high)) / 2
            if self(np.array([trial])).scores[score] < self(np.array([best])).scores[score]:
                best, trial = trial, best
            low, high = (trial, high) if trial < best else (low, trial)
        self._polished.add((score, (round(best, 13),)))

    def descend(self, score: int, start: np.ndarray) -> None:
        """Follow the slope, then step along the ranges, which gets past the cliffs that stop a descent."""
        from scipy.optimize import minimize

        x, least = start, self(start).scores[score]

        def value(point: np.ndarray) -> float:
            nonlocal x, least
            found = self(point).scores[score]
            if found < least:
                x, least = np.clip(point, 0, 1), found
            return min(found, least + 2)

        options = {"eps": _STEP, "maxiter": 12, "maxls": 8, "ftol": 1e-8}
        minimize(value, start, method="L-BFGS-B", bounds=[(0, 1)] * self.size, options=options)
        for step in 0.04 * 0.25 ** np.arange(5):
            for axis, way in product(np.eye(self.size), (1, -1)):
                stride, before = way * step, np.inf
                while least < before - 1e-9:
                    before, stride = least, stride * (1 + (before < np.inf))
                    value(x + stride * axis)
        self._polished |= {(score, tuple(point.round(13))) for point in (start, x)}


def _unresolved(values: np.ndarray, line: list[Sample]) -> np.ndarray:
    """Return for each interval of a scan how far things move in it, against how far they safely may."""
    count, widths = min(len(sample.poles) for sample in line), np.diff(values)[:, None]
    poles = np.array([np.append(sample.poles[:count], 0) for sample in line])
    decay = np.abs(poles.real[:, :-1]) + 1e-6 * np.abs(poles[:, :-1])
    gaps = np.abs(np.diff(poles, axis=1)) + decay
    margins = np.exp(np.minimum([sample.scores for sample in line], 10))
    need = np.zeros(len(widths))
    for sizes, weight in ((gaps, 1.5), (decay, 2.0), (margins, 0.0)):
        # A gap may close and open again within an interval, so the pace on either side counts too.
        pace = np.pad(np.abs(np.diff(sizes, axis=0)) / widths, ((1, 1), (0, 0)))
        moves = np.maximum(pace[1:-1], np.minimum(pace[:-2], pace[2:])) * widths
        ratios = moves / np.minimum(sizes[1:], sizes[:-1])
        if weight:
            need = np.maximum(need, weight * ratios.max(axis=1, initial=0))
        else:  # a cliff never smooths out, so it is pursued only while it is wide
            need = np.maximum(need, np.minimum(ratios.max(axis=1) * 4, widths[:, 0] * 400))
    return need
