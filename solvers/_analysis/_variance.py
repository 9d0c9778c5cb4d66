"""The steady variance and spectrum of outputs under random draws, exact between the ticks too.

Both are worked backwards: what a state at each step will add to an output from then on.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ._sampling import Motion, steps_of
from ._slopes import Slopes
from ._spectrum import Spectrum, balance

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_DOUBLINGS = 64
_ROUNDING = 1e-8  # of an amplitude, against the terms that it is the sum of


class Shaken:
    """Slopes whose inputs are independent standard normal numbers, new at each tick that reads them."""

    def __init__(self, slopes: Slopes) -> None:
        self.period, self.steps = slopes.period, steps_of(slopes)
        self.draws = slice(self.steps[0].base - slopes.inputs, self.steps[0].base)
        size = self.steps[0].jump.shape[1]
        self.map, self.gathered = np.eye(size), np.zeros((size, size))  # the covariance that one period adds
        for step in self.steps:
            moves, drawn = self._parts(step.transition)
            self.map, self.gathered = moves @ self.map, moves @ self.gathered @ moves.T + drawn @ drawn.T
        self.spectrum = Spectrum(self.map, self.period)
        self.lasting = self.spectrum.projector(np.flatnonzero(self.spectrum.lasting)).real
        self.fading = np.eye(size) - self.lasting

    def _parts(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a step's matrix without the draws, and their columns. A draw is used at once."""
        moves = matrix.copy()
        moves[self.draws] = 0.0
        drawn = moves[:, self.draws].copy()
        moves[:, self.draws] = 0.0
        return moves, drawn

    @cached_property
    def _motions(self) -> set[Motion]:
        return {step.motion for step in self.steps}

    def variances(self, output: int) -> tuple[np.ndarray, complex | None]:
        """Return each input's part of an output's variance over time, and any pole that makes it grow."""
        squares = {motion: _squared(motion, output) for motion in self._motions}

        def back(future: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            parts = np.zeros(self.draws.stop - self.draws.start)
            for step in self.steps[::-1]:
                future = (
                    step.start.T @ squares[step.motion] @ step.start
                    + step.transition.T @ future @ step.transition
                )
                parts += np.diag(future)[self.draws]
                future[self.draws] = future[:, self.draws] = 0.0
            return future, parts

        seen = back(np.zeros_like(self.map))[0]
        future, power = self.fading.T @ seen @ self.fading, self.map @ self.fading
        for _ in range(_DOUBLINGS):
            future, power = future + power.T @ future @ power, power @ power
            if np.abs(power).max() < 1e-30:
                break
        parts = np.maximum(back(future)[1], 0) / self.period
        return parts, self._growing(seen, parts.sum() * self.period)

    def _growing(self, seen: np.ndarray, steady: float) -> complex | None:
        """Return a pole that never dies away, if the draws excite it and the output shows it."""
        if not (count := self.spectrum.lasting.sum()):
            return None
        sizes = np.sqrt(np.abs(np.diag(seen))), np.sqrt(np.abs(np.diag(self.gathered)))
        power = self.lasting
        for _ in range(count):
            added, terms = (
                np.sum(seen * (power @ self.gathered @ power.T)),
                sizes[0] @ np.abs(power) @ sizes[1],
            )
            if added > (10 * _ROUNDING * terms) ** 2 + 1e-16 * steady:
                left, right = (v[:, self.spectrum.lasting] for v in self.spectrum.unbalanced())
                shown = np.abs(
                    np.sum(right.conj() * (seen @ right), 0) * np.sum(left.conj() * (self.gathered @ left), 0)
                )
                k = np.flatnonzero(self.spectrum.lasting)[np.argmax(shown)]
                return 0j if self.spectrum.rigid[k] else complex(self.spectrum.poles[k])
            power = self.map @ power
        return None

    def densities(self, output: int, frequencies: np.ndarray) -> np.ndarray:
        """Return each input's spectrum in an output, as rows: one-sided, for frequencies in rad/s."""
        from scipy.linalg import schur

        transforms = {motion: _transformed(motion, output, frequencies) for motion in self._motions}

        def back(future: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            parts = np.zeros((len(frequencies), self.draws.stop - self.draws.start))
            for step in self.steps[::-1]:
                turn = np.exp(-1j * frequencies * step.motion.gap)[:, None]
                future = transforms[step.motion] @ step.start + turn * (future @ step.transition)
                parts += np.abs(future[:, self.draws]) ** 2
                future[:, self.draws] = 0.0
            return future, parts

        scale = self.spectrum.scale
        T, basis = schur(self.map @ self.fading * scale / scale[:, None], output="complex")
        seen = back(np.zeros((len(frequencies), len(T))))[0] @ self.fading * scale @ basis
        turns, future = np.exp(-1j * frequencies * self.period), np.zeros_like(seen)
        for k in range(len(T)):  # future (I - turn T) = seen
            future[:, k] = (seen[:, k] + turns * (future[:, :k] @ T[:k, k])) / (1 - turns * T[k, k])
        return back(future @ basis.conj().T / scale)[1].T / (np.pi * self.period)


def _halvings(
    motion: Motion, output: int, fastest: float
) -> tuple[np.ndarray, np.ndarray, Iterator[tuple[float, np.ndarray]]]:
    """Return Gauss times and rows of the output over a sliver of a step, and the doublings up to the step."""
    speed = np.abs(balance(motion.flow)[0]).sum(axis=0).max() + fastest
    count = int(np.ceil(np.log2(max(4 * speed * motion.gap, 1))))
    sliver = motion.gap / 2**count
    times = sliver * (_NODES + 1) / 2
    rows = np.array([motion.outputs[output] @ motion.after(time) for time in times])

    def doublings() -> Iterator[tuple[float, np.ndarray]]:
        advance = motion.after(sliver)
        for k in range(count):
            yield sliver * 2**k, advance
            advance = advance @ advance

    return times, rows, doublings()


def _squared(motion: Motion, output: int) -> np.ndarray:
    """Return W, such that s' W s is the integral of the output's square over a step that starts at s."""
    times, rows, doublings = _halvings(motion, output, 0.0)
    square = rows.T * (_WEIGHTS * times[2]) @ rows
    for _, advance in doublings:
        square = square + advance.T @ square @ advance
    return square


def _transformed(motion: Motion, output: int, frequencies: np.ndarray) -> np.ndarray:
    """Return rows that give the output's Fourier transform over a step from the state at its start."""
    times, rows, doublings = _halvings(motion, output, frequencies.max())
    transform = np.exp(-1j * np.outer(frequencies, times)) * (_WEIGHTS * times[2]) @ rows
    for time, advance in doublings:
        transform = transform + np.exp(-1j * frequencies * time)[:, None] * (transform @ advance)
    return transform
