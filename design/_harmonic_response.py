"""The steady variance of a linear model under a sinusoid, with sampled loops and between their ticks."""

from typing import NamedTuple

import numpy as np

from ..solvers._analysis._slopes import Slopes

_SAMPLES = 32  # in each gap between ticks, of the motion that the held values cause


class _Gap(NamedTuple):
    """From a tick to the next. `views` give the outputs at even times in it, from the states at its start."""

    start: float
    length: float
    tick: np.ndarray
    advance: np.ndarray
    views: np.ndarray


class HarmonicResponse:
    """Splits the motion in two: a sinusoid with all samplers held at zero, and what the samplers make of it.

    The second part repeats each period, turned by the sinusoid's phase, so one linear solve finds it.
    """

    def __init__(self, slopes: Slopes) -> None:
        from scipy.linalg import expm

        self._slopes, self._n = slopes, len(slopes.states)
        self._size = size = self._n + len(slopes.sampled)
        self._flow = np.vstack([slopes.rates[:, :size], np.zeros((size - self._n, size))])
        self._gaps, self._cycle = [], np.eye(size)
        times = [time for time, _ in slopes.ticks]
        motions: dict[float, tuple[np.ndarray, np.ndarray]] = {}
        for k, (start, tick) in enumerate(slopes.ticks):
            length = (times[k + 1] if k + 1 < len(times) else times[0] + slopes.period) - start
            if (key := round(length / slopes.period, 12)) not in motions:
                half = expm(self._flow * length / (2 * _SAMPLES))
                step, views = half @ half, [slopes.outputs[:, :size] @ half]
                while len(views) < _SAMPLES:
                    views.append(views[-1] @ step)
                motions[key] = np.linalg.matrix_power(step, _SAMPLES), np.array(views)
            self._gaps.append(gap := _Gap(start, length, tick, *motions[key]))
            self._cycle = gap.advance @ np.vstack([self._cycle[: self._n], tick[:, :size] @ self._cycle])

    def variances(self, frequency: float, inputs: np.ndarray) -> np.ndarray:
        """Return each output's variance under ``Re(input exp(i frequency t))``, for each column of inputs."""
        slopes, n, size = self._slopes, self._n, self._size
        states = np.linalg.solve(
            1j * frequency * np.eye(n) - slopes.rates[:, :n], slopes.rates[:, size:] @ inputs
        )
        wave = np.vstack([states, np.zeros((size - n, inputs.shape[1])), inputs])
        direct = slopes.outputs @ wave
        if not self._gaps:
            return np.abs(direct) ** 2 / 2

        def through_period(rest: np.ndarray) -> list[np.ndarray]:
            """Return the second part just after each tick, and then at the end."""
            found = []
            for gap in self._gaps:
                held = gap.tick[:, :size] @ rest + gap.tick @ wave * np.exp(1j * frequency * gap.start)
                found.append(np.vstack([rest[:n], held]))
                rest = gap.advance @ found[-1]
            return [*found, rest]

        turned = np.exp(1j * frequency * slopes.period) * np.eye(size) - self._cycle
        first = np.linalg.solve(turned, through_period(np.zeros_like(wave[:size]))[-1])
        square, change = 0.0, np.zeros_like(first)
        for gap, rest in zip(self._gaps, through_period(first), strict=False):
            square += gap.length * np.mean(np.abs(gap.views @ rest) ** 2, axis=0)
            end = gap.advance @ rest * np.exp(-1j * frequency * gap.length)
            change += (end - rest) * np.exp(-1j * frequency * gap.start)
        # Only its own component at the frequency interferes with the sinusoid.
        alike = slopes.outputs[:, :size] @ np.linalg.solve(self._flow - 1j * frequency * np.eye(size), change)
        total = np.abs(direct) ** 2 + (square + 2 * (direct.conj() * alike).real) / slopes.period
        return np.maximum(total, 0.0) / 2
