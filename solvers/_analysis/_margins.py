"""Stability margins, found without polynomials, which lose lightly damped modes and fast sampling."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import DesignError, ParameterError
from ...core._checks import as_real, checked_keywords
from ._delays import response
from ._spectrum import Spectrum, continuous

_WIDEST = 1e9  # a larger change of gain belongs to a pole or zero on the axis, moved by rounding
_BEYOND = 1e5  # how far below the slowest pole the response counts as steady


@dataclass(frozen=True, repr=False)
class Margins:
    """How far a stable loop is from instability. Made by `margins`; print it to read it.

    Frequencies are in rad/s, and NaN where there is no limit.

    Attributes
    ----------
    gain, gain_frequency : float
        The factor above 1 that makes the loop unstable, or inf, and the frequency at which it then rings.
    lower_gain, lower_gain_frequency : float
        The same below 1, or 0.
    phase_degrees, phase_frequency : float
        The least lag or lead that does so, or inf, and the frequency of that crossover.
    delay : float
        The least added delay that does so, or inf. In a sampled loop it is an estimate from the phase.
    """

    gain: float
    gain_frequency: float
    lower_gain: float
    lower_gain_frequency: float
    phase_degrees: float
    phase_frequency: float
    delay: float

    def __repr__(self) -> str:
        def gain(factor: float) -> str:
            return f"× {factor:.4g} ({20 * np.log10(factor or 1):+.1f} dB)"

        rows = {
            "gain": (gain(self.gain), self.gain_frequency),
            "lower gain": (gain(self.lower_gain), self.lower_gain_frequency),
            "phase": (f"{self.phase_degrees:.1f}°", self.phase_frequency),
        }
        texts = {
            name: "no limit" if np.isnan(w) else f"{text} at {w:.4g} rad/s"
            for name, (text, w) in rows.items()
        }
        texts["delay"] = "no limit" if np.isinf(self.delay) else f"{self.delay:.4g}"
        return "\n".join(f"{name:<11} {text}" for name, text in texts.items())


@checked_keywords
def margins(loop: Any) -> Margins:
    """Return the gain, phase and delay margins of a loop L whose closed loop is 1 + L = 0.

    Every crossover counts, however narrow its resonance, and gain margins are checked against the
    closed loop's poles. Undamped and rigid modes count as stable.

    Parameters
    ----------
    loop : control.StateSpace or control.TransferFunction
        Continuous or discrete, with one input and one output, such as `loop_transfer` returns.

    Returns
    -------
    Margins

    Raises
    ------
    DesignError
        If the closed loop is unstable.

    Examples
    --------
    >>> import control
    >>> margins(control.tf(4, [1, 3, 3, 1]))
    gain        × 2 (+6.0 dB) at 1.732 rad/s
    lower gain  no limit
    phase       27.1° at 1.233 rad/s
    delay       0.3843
    """
    L = _Loop(loop)
    closed = L.closed(1.0)
    if (closed.excess > 0).any():
        pole = continuous(closed.roots, L.period)[np.argmax(closed.excess)]
        raise DesignError(
            f"The closed loop is unstable, with a pole at {pole.real:.4g} ± {abs(pole.imag):.4g}j, so it has "
            "no margins. Find stable gains with track_roots or stability_boundary."
        )
    limits = L.critical_gains()
    upper = _first_unstable(L, sorted(limit for limit in limits if limit[0] >= 1), 4.0)
    lower = _first_unstable(L, sorted((limit for limit in limits if limit[0] < 1), reverse=True), 0.25)
    crossovers = L.roots(lambda value: np.abs(value) - 1, unit_size=True)
    lags = np.angle(-L.at(crossovers))
    phase = min(zip(np.degrees(np.abs(lags)), crossovers, strict=True), default=(np.inf, np.nan))
    delay = np.min(np.where(lags < -1e-9, lags + 2 * np.pi, np.abs(lags)) / crossovers, initial=np.inf)
    if not L.period and abs(L.D) >= 1:
        delay = 0.0
    return Margins(*map(float, (*(upper or (np.inf, np.nan)), *(lower or (0, np.nan)), *phase, delay)))


def _first_unstable(
    L: "_Loop", limits: list[tuple[float, float]], onward: float
) -> tuple[float, float] | None:
    """Return the first gain and frequency past which the closed loop is unstable."""
    for k, (gain, frequency) in enumerate(limits):
        following = limits[k + 1][0] if k + 1 < len(limits) else gain * onward
        if np.isinf(frequency):  # a pole passes through infinity
            return gain, frequency
        if following != gain and (L.closed(np.sqrt(gain * following)).excess > 0).any():
            return gain, frequency
    return None


class _Loop:
    """A scalar loop as balanced matrices."""

    def __init__(self, loop: Any) -> None:
        import control
        from scipy.linalg import matrix_balance

        if not isinstance(loop, control.StateSpace | control.TransferFunction):
            raise ParameterError(
                f'margins takes a linear model, as in margins(loop_transfer(craft, "wheels.u[2]")), not a '
                f"{type(loop).__name__}. For a delay, pass pade= in place of frequencies=."
            )
        if not loop.issiso():
            raise ParameterError(
                f"The loop has {loop.ninputs} inputs and {loop.noutputs} outputs. Break one element of the "
                'wire at a time, as in "wheels.u[2]".'
            )
        system = control.ss(loop)
        matrix = as_real("loop", np.block([[system.A, system.B], [system.C, system.D]]))
        self.matrix, self.period = matrix_balance(matrix, permute=False)[0], float(system.dt or 0)
        self.A, self.B, self.C = self.matrix[:-1, :-1], self.matrix[:-1, -1], self.matrix[-1, :-1]
        self.D = float(self.matrix[-1, -1])
        if self.D == -1:
            raise DesignError("The loop's direct gain is -1, so the closed loop has no solution.")
        spectrum = Spectrum(self.A, self.period)
        rigid = np.abs(spectrum.roots - bool(self.period)) <= spectrum.errors
        self.poles = continuous(np.concatenate([spectrum.roots[~rigid], self.closed(1.0).roots]), self.period)
        moving = np.abs(self.poles)[np.abs(self.poles) * (self.period or 1) > spectrum.errors.max(initial=0)]
        moving = moving[np.isfinite(moving)]
        self.highest = np.pi / self.period if self.period else _BEYOND * moving.max(initial=1)
        self.lowest = moving.min(initial=self.highest) / _BEYOND

    def closed(self, gain: float) -> Spectrum:
        return Spectrum(self.A - gain / (1 + gain * self.D) * np.outer(self.B, self.C), self.period)

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        return response(self.matrix, len(self.A), [], frequencies, self.period)[0, 0]

    def critical_gains(self) -> list[tuple[float, float]]:
        """Return the gains that may put a closed-loop pole on the axis, each with its frequency."""
        frequencies = [0.0, *self.roots(np.imag, unit_size=False), self.highest if self.period else np.inf]
        values = [self._beside(max(w, self.lowest)) if w < np.inf else complex(self.D) for w in frequencies]
        return [
            (-1 / value.real, w)
            for w, value in zip(frequencies, values, strict=True)
            if 1 / _WIDEST < -value.real < _WIDEST and abs(value.imag) < -1e-2 * value.real
        ]

    def _beside(self, frequency: float) -> complex:
        """Return the response at a frequency, or just beside it if a pole is exactly there."""
        try:
            return self.at(np.array([frequency]))[0]
        except DesignError:
            return self.at(np.array([frequency * (1 + 1e-12)]))[0]

    def roots(self, function: Callable[[Any], Any], unit_size: bool) -> np.ndarray:
        """Return the frequencies at which a function of the response changes sign."""
        from scipy.optimize import brentq

        def value(frequency: float) -> float:
            return function(self._beside(frequency))

        marks = np.abs(np.concatenate([self._mirror_zeros(unit_size), self.poles]).imag)
        marks = marks[(self.lowest < marks) & (marks < self.highest)]
        marks = np.unique([*marks, *np.geomspace(self.lowest, self.highest, 60)])
        marks = marks[np.diff(marks, prepend=0) > 1e-10 * marks]
        grid = np.array([self.lowest, *(marks[1:] + marks[:-1]) / 2, self.highest * (1 - 1e-9)])
        changes = np.flatnonzero(np.diff([value(w) > 0 for w in grid]))
        return np.array([brentq(value, *grid[k : k + 2], xtol=1e-14 * grid[k]) for k in changes])

    def _mirror_zeros(self, unit_size: bool) -> np.ndarray:
        """Return the zeros of L(s) L(-s) - 1, or else of L(s) - L(-s). Every crossover is among them."""
        from scipy.linalg import eigvals

        # The unknowns are the state of L(s), the state of L(-s), and the input.
        n = len(self.A)
        x, mirrored, u = np.split(np.eye(2 * n + 1), [n, 2 * n])
        y = self.C @ x + self.D * u[0]
        v = y if unit_size else u[0]
        forward = self.A @ x + np.outer(self.B, u[0])
        backward = self.A @ mirrored + np.outer(self.B, v)
        balance = self.C @ mirrored + self.D * v - (u[0] if unit_size else y)
        left, right = (mirrored, backward) if self.period else (backward, -mirrored)
        zeros = eigvals(np.vstack([forward, left, balance]), np.vstack([x, right, 0 * u]))
        return continuous(zeros[np.isfinite(zeros)], self.period)
